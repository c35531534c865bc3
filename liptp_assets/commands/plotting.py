"""`liptp plot`."""

from pathlib import Path

from liptp_assets.errors import InputError
from liptp_assets.names import safe_name
from liptp_assets.pipeline.fingerprints import is_made_from_stored
from liptp_assets.pipeline.home import Home
from liptp_assets.pipeline.loading import find_partition
from liptp_assets.pipeline.stages.condition_reports import condition_inputs
from liptp_assets.pipeline.store import Store
from liptp_assets.reports.protein_figure import plot_protein
from liptp_assets.settings import Settings


def plot_stored_protein(
    chosen_home: Path | None, dataset: str, protein: str, condition: str | None, output: Path | None
) -> Path:
    """Draw from the store, so the figure shows the published numbers and needs no input file."""
    home = Home.find(chosen_home)
    partition, store = find_partition(home, "condition", dataset, condition), Store(home)
    with home.lock(partition):
        record = store.record("report", partition)
        if record is None or not is_made_from_stored(store, record):
            raise InputError(f"The last run of {dataset} did not finish. Run it again first.")
        inputs = condition_inputs(
            home.name_of(partition.owner),
            Settings(**record.settings),
            lambda stage: stage.load(store, *home.related(partition, stage.level)),
        )
    path = output or Path(f"{safe_name(protein)}.pdf")
    plot_protein(path, protein, inputs)
    return path
