"""Native levels, plateaus and warnings: power and error rates on simulated data."""

from typing import Any

import pandas as pd

from benchmarks.melting_shifts import shifts_of, simulate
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
