"""Native levels, plateaus and warnings: power and error rates on simulated data."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from benchmarks.harness import Figure
from benchmarks.melting_shifts import SEEDS, shifts_of, simulate
from liptp_assets.analyses.checks import check_signs
from liptp_assets.simulate.thermal import SimulatedExperiment

REAL_SHAPES = {"baseline_slope": 0.15, "skew": 0.3, "share_plateau_changed": 0.1}
ASSAYS = {
    "LiP": {"share_binding": 0.1, **REAL_SHAPES},
    "TPP": {
        "is_protein_level": True,
        "n_proteins": 3000,
        "share_abundance_changed": 0.1,
        **REAL_SHAPES,
    },
}
FAULTY_CURVES = {"share_stray_curves": 0.02, "share_missing_curves": 0.06}
CURVES = {
    "": {},
    ", 2% of curves stray and 6% of values missing": {
        "share_stray_curves": 0.02,
        "share_missing": 0.06,
    },
    ", 2% of curves stray and 6% of curves missing": FAULTY_CURVES,
}
WARNINGS = {
    "technical replicates, LiP": ("independence", "LiP", {"technical_share": 0.8}),
    "technical replicates, TPP": ("independence", "TPP", {"technical_share": 0.8}),
    "channels loaded within 15%, TPP": ("loading", "TPP", {"loading_error": 0.15}),
    "protease at 0.6 of its activity, LiP": ("protease", "LiP", {"protease_activity": 0.6}),
}
"""Per fault: the check that should fail, the assay, and what is simulated."""
_SMALL = {"LiP": {"n_proteins": 40}, "TPP": {"n_proteins": 400}}


def grade_changes(experiment: SimulatedExperiment) -> pd.Series:
    """Percentages, over every planted protein, also those for which nothing was found."""
    planted = experiment.planted_proteins.set_index("protein")
    found = shifts_of(experiment.measurements).proteins.set_index("protein").reindex(planted.index)
    truth = {
        "native": planted["is_binding"] | (planted["abundance_change"] != 0),
        "plateau": (planted["aggregation_change"] != 0) | (planted["plateau_change"] != 0),
        "shift": planted["delta_tm_c"] != 0,
    }
    truth["change"] = truth["native"] | truth["plateau"] | truth["shift"]
    figures = {}
    for kind, is_planted in truth.items():
        is_called = found["q_value" if kind == "shift" else f"{kind}_q_value"] <= 0.05
        figures[f"{kind} found"] = is_called[is_planted].mean()
        figures[f"{kind} false"] = (is_called & ~is_planted).sum() / max(is_called.sum(), 1)
        if kind in ("native", "plateau"):
            is_given = (found["q_value"] <= 0.05) & ~truth["shift"]
            figures[f"{kind} as shift"] = is_given[is_planted & ~truth["shift"]].mean()
    return 100 * pd.Series(figures)


def grade_assay(seeds: range, **design: Any) -> pd.Series:
    return pd.DataFrame(grade_changes(simulate(seed, **design)) for seed in seeds).mean()


def find_warnings(seed: int, assay: str, **fault: Any) -> set[str]:
    experiment = simulate(seed, **{**ASSAYS[assay], **_SMALL[assay], **fault})
    verdicts = check_signs(shifts_of(experiment.measurements).fault_signs)
    return {check for check, verdict in verdicts.items() if verdict and not verdict[0]}


def _changes() -> Iterator[Figure]:
    for assay, design in ASSAYS.items():
        for words, faults in CURVES.items():
            grades = grade_assay(SEEDS, **design, **faults)
            for kind in ("native", "plateau"):
                name = f"{assay}{words}: {kind} changes"
                yield Figure(f"{name} found, %", grades[f"{kind} found"], at_least=85)
                yield Figure(f"{name} that are false, %", grades[f"{kind} false"], at_most=6)
                yield Figure(
                    f"{name} given a false shift, %", grades[f"{kind} as shift"], at_most=5
                )
            for kind in ("shift", "change"):
                yield Figure(f"{assay}{words}: {kind}s found, %", grades[f"{kind} found"])
                yield Figure(
                    f"{assay}{words}: false {kind}s, %", grades[f"{kind} false"], at_most=6
                )


def _warnings() -> Iterator[Figure]:
    clean = {assay: [find_warnings(seed, assay) for seed in range(20)] for assay in ASSAYS}
    for name, (check, assay, fault) in WARNINGS.items():
        n_fired = sum(check in find_warnings(seed, assay, **fault) for seed in range(10))
        yield Figure(f"Warning of {name}: fires, of 10", n_fired, at_least=9)
        n_false = sum(check in each for each in clean[assay])
        yield Figure(f"Warning of {name}: fires in clean ones, of 20", n_false, at_most=1)


def run() -> list[Figure]:
    return [*_changes(), *_warnings()]
