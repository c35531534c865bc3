"""Simulated LiP at one temperature, with its trypsin-only control."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from liptp_assets.schemas.measurements import PEPTIDES, RUNS, Floats, Measurements
from liptp_assets.simulate.tables import write_table
from liptp_assets.simulate.thermal_design import ThermalSimulation
from liptp_assets.simulate.thermal_proteome import invent_digest

_SITE_RESIDUES = 30  # On either side of a site's middle.
_TYPICAL_LEVEL = 17.0  # log2, as in Spectronaut's quantities.


@dataclass(frozen=True)
class LipSimulation:
    """Size and planted truth. Proteins and peptides are those of ``proteome``'s simulation.

    Attributes
    ----------
    share_changed, share_regulated
        Shares of the proteins with a changed site, and with a changed abundance (mostly lower).
    detection_limit
        The log2 level at which half of the values go missing; 17 is a typical level.
    """

    proteome: ThermalSimulation = ThermalSimulation()  # noqa: RUF009
    n_replicates: int = 3
    share_changed: float = 0.15
    share_regulated: float = 0.2
    detection_limit: float = 14.0
    seed: int = 0


@dataclass(frozen=True)
class SimulatedLip:
    """``truth`` has each peptide's planted ``effect`` and ``abundance_effect``, in log2."""

    measurements: Measurements
    trypsin_only: Measurements
    comparisons: pd.DataFrame
    truth: pd.DataFrame

    def write(self, folder: Path) -> None:
        """Two long tables, the comparison and the FASTA, with the truth in ``truth/``."""
        columns = ["run", "condition", "replicate", "protein", "peptide", "intensity"]
        tables = {
            "lip.csv": self.measurements.to_frame()[columns],
            "trypsin-only.csv": self.trypsin_only.to_frame()[columns],
            "comparisons.csv": self.comparisons,
            "truth/planted_peptides.csv": self.truth,
        }
        (folder / "truth").mkdir(parents=True, exist_ok=True)
        for name, table in tables.items():
            write_table(table, folder / name)
        entries = self.measurements.proteome.itertuples(index=False)
        texts = {
            "proteome.fasta": "".join(
                f">sp|{protein}|{protein}_SIMUL {name} GN={gene}\n{sequence}\n"
                for protein, gene, name, sequence in entries
            ),
            "SIMULATED.txt": "SIMULATED LiP data: nothing in this folder was measured.\n",
        }
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8", newline="\n")


def simulate_lip(design: LipSimulation) -> SimulatedLip:
    """Open or shield one site of some proteins, and change the abundance of others."""
    digest = invent_digest(design.proteome, np.random.default_rng(design.proteome.seed).spawn(1)[0])
    rng = np.random.default_rng(design.seed)
    is_own = (digest.proteins["source"] == "proteome").to_numpy()[digest.peptides["owner"]]
    peptides = digest.peptides[is_own].reset_index(drop=True)
    owner, n_proteins = peptides["owner"].to_numpy(), len(digest.proteins)
    is_half = (peptides["trypticity"] == "HT").to_numpy(bool)

    def draw(share: float, share_up: float, low: float, high: float) -> Floats:
        sign = np.where(rng.random(n_proteins) < share_up, 1, -1)
        return ((rng.random(n_proteins) < share) * sign * rng.uniform(low, high, n_proteins))[owner]

    middle = peptides.sample(frac=1, random_state=rng).groupby("owner")["start"].first()
    is_at_site = np.abs(peptides["start"] - middle[owner].to_numpy()) <= _SITE_RESIDUES
    opening = draw(design.share_changed, 0.5, 1, 3) * rng.lognormal(0, 0.4, len(owner))
    effect = np.where(is_half, opening, -opening) * is_at_site.to_numpy() + 0.0
    abundance = draw(design.share_regulated, 0.3, 0.5, 2.5) + 0.0
    level = rng.normal(_TYPICAL_LEVEL, 1.5, n_proteins)[owner] + rng.normal(0, 1.5, len(owner))

    table = peptides.assign(
        protein=peptides["accessions"], gene=digest.proteins["gene"].array[owner]
    )
    table = PEPTIDES.conform(table.assign(is_contaminant=False, is_irt=False, is_foreign=False))
    names = design.proteome.control, next(iter(design.proteome.osmolytes))

    def measure(digestion: str, change: Floats, is_made: np.ndarray) -> Measurements:
        runs = pd.DataFrame(
            [
                (f"{digestion}_{name}_{number}", name, np.nan, str(number), name, False)
                for name in sorted(names)
                for number in range(1, design.n_replicates + 1)
            ],
            columns=RUNS.names,
        )
        true = level[:, None] + np.outer(change, runs["condition"] == names[1])
        noise_sd = (0.1 + 0.4 * expit(15 - true)) * rng.lognormal(0, 0.3, (len(owner), 1))
        shared = rng.normal(0, 0.08, (n_proteins, len(runs)))[owner] + rng.normal(0, 0.2, len(runs))
        values = true + shared + rng.normal(0, noise_sd)
        is_seen = rng.random(true.shape) < 0.99 * expit(2 * (values - design.detection_limit))
        rows = is_made & is_seen.any(axis=1)
        intensities = np.where(is_seen, np.exp2(values).round(1), np.nan)[rows]
        seen = table[rows].reset_index(drop=True)
        return Measurements(RUNS.conform(runs), seen, intensities, proteome=digest.proteome)

    return SimulatedLip(
        measure("lip", effect + abundance, np.ones(len(owner), dtype=bool)),
        measure("trypsin", abundance, ~is_half),
        pd.DataFrame([names], columns=["reference", "test"]),
        table[["peptide", "protein"]].assign(effect=effect, abundance_effect=abundance),
    )
