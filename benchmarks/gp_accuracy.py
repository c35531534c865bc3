"""Both Gaussian process engines against the authors' recipe, on a simulated experiment."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import SHARED_DATA, Figure
from liptp_assets.schemas.curves import MODELS, ScaledIntensities
from liptp_assets.schemas.measurements import EXCLUDED
from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.gp import fit_gaussian_processes, posteriors_at

FOLDER = Path("thermal", "simulated-lip")
THEIR_MODELS = {"Control": "control", "TMAO": "treated", "full model": "joint"}


def against_expected_models(shared_data: Path) -> list[Figure]:
    """The fast engine against the models that Adam found."""
    folder = shared_data / FOLDER / "expected"
    scaled = _widen(pd.read_csv(folder / "scaled_intensities.tsv.gz", sep="\t"))
    theirs = pd.read_csv(folder / "gp_models.tsv.gz", sep="\t").replace({"model": THEIR_MODELS})
    rebuilt = posteriors_at(scaled, theirs, ThermalSettings()).models
    theirs = rebuilt[["peptide", "model"]].merge(theirs, validate="1:1")
    statistics = ["log_marginal_likelihood", "goodness_of_fit"]
    error = np.abs(rebuilt[statistics] - theirs[statistics]).to_numpy().max()
    fitted = fit_gaussian_processes(scaled, ThermalSettings()).models
    gain = fitted["log_marginal_likelihood"] - theirs["log_marginal_likelihood"]
    return [
        Figure(
            "Likelihood and goodness of fit at Adam's models, largest error", error, at_most=1e-6
        ),
        Figure(
            "`fast` models over 0.01 short of Adam's likelihood, %",
            100 * (1 - (gain >= -0.01).mean()),
            at_most=1,
        ),
        Figure(
            "Adam's models over 0.5 short of the `fast` likelihood, %", 100 * (gain > 0.5).mean()
        ),
    ]


def against_authors_curves(shared_data: Path) -> list[Figure]:
    """The `gpytorch` engine against the curves and bands of the authors' script."""
    folder = shared_data / FOLDER / "gp-20-peptides"
    names = {"uniqueID": "peptide", "x": "temperature_c", "y": "scaled_intensity"}
    scaled = _widen(pd.read_csv(folder / "TMAO_FT.csv").rename(columns=names))
    posteriors = fit_gaussian_processes(scaled, ThermalSettings(engine="gpytorch"))
    theirs = pd.read_csv(folder / "solution_TMAO_FT.csv.gz").replace({"condition": THEIR_MODELS})
    theirs = theirs[theirs["type"] == "fitted"].sort_values(["peptide", "t"])
    errors = []
    for model in MODELS:
        rows, curves = posteriors.rows(model), theirs[theirs["condition"] == model]
        mean = posteriors.mean_curves[rows]
        ours = {
            "y": mean,
            "conf_lower": mean - 2 * posteriors.latent_sd[rows],
            "conflik_upper": mean + 2 * posteriors.predictive_sd(model),
        }
        errors += [curve.ravel() - curves[name].to_numpy() for name, curve in ours.items()]
    return [
        Figure("`gpytorch` curves and bands, largest error", np.abs(errors).max(), at_most=0.01)
    ]


def _widen(long: pd.DataFrame) -> ScaledIntensities:
    """These files name no runs, and the fit needs none: replicates are numbered as they come."""
    run = ["condition", "temperature_c"]
    long = long.assign(replicate=long.groupby(["peptide", *run]).cumcount())
    wide = long.pivot(index="peptide", columns=[*run, "replicate"], values="scaled_intensity")
    peptides, runs = wide.index.to_frame(index=False), wide.columns.to_frame(index=False)
    return ScaledIntensities("Control", "TMAO", peptides, runs, wide.to_numpy(), EXCLUDED.empty())


def run() -> list[Figure]:
    if not SHARED_DATA.is_dir():
        return []
    return against_expected_models(SHARED_DATA) + against_authors_curves(SHARED_DATA)
