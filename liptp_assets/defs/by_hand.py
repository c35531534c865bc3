"""Runs that a person or a script starts with the jobs and asset keys of liptp 0.1.

Such a run cannot ask for assets that came later, or that have left its job because they do not
apply to every dataset. And Dagster skips all that follows an asset which gives nothing. What is
left out in these ways is made in a run within the run. The planner never needs that.
"""

from collections.abc import Callable, Iterable

from liptp_assets.defs import graph
from liptp_assets.defs.planning import Work
from liptp_assets.defs.state import Node, State
from liptp_assets.home.partition import Partition

_ADDED = {"comparison", "proteome", "condition_profile", "study_comparisons"}

Execute = Callable[[Work], None]


def catch_up(state: State, nodes: Iterable[Node], execute: Execute) -> None:
    """Make those of ``nodes`` that are out of date, and that such a run cannot have asked for."""
    for asset, partition in nodes:
        is_unasked = asset in _ADDED or graph.job(asset) not in graph.JOBS
        is_own = partition.owner == state.subject.owner
        if is_unasked and is_own and (why := state.why_outdated((asset, partition))):
            execute(Work(graph.job(asset), partition, (asset,), f"{asset} {why}"))


def run_skipped(state: State, asked: Iterable[str], partition: Partition, execute: Execute) -> None:
    """Make the ``asked`` assets that apply, after one before them has turned out not to."""
    if assets := tuple(filter(state.applies, asked)):
        execute(Work(graph.job(assets[0]), partition, assets, "follows what does not apply"))
