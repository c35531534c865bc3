"""A whole simulated osmolyte study on one proteome: thermal LiP, TPP, plain LiP and side files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from liptp_assets.simulate.lip import LipSimulation, simulate_lip
from liptp_assets.simulate.qc import write_simulated_qc_runs
from liptp_assets.simulate.tables import write_table
from liptp_assets.simulate.thermal import SimulatedExperiment, ThermalSimulation, simulate_thermal

STUDY = "simulated-osmolytes"
DESIGN = ThermalSimulation(
    n_proteins=150,
    peptides_per_protein=14,
    osmolytes={"TMAO": 1.0, "TMAO 0.5 M": 0.5, "Glycerol": 0.65, "Proline": 0.3},
    share_shifted=0.6,
    share_upward=0.95,
    share_core=1.0,
    share_one_domain=0.1,
    share_aggregating=0.5,
    share_aggregation_changed=0.12,
    has_elution_columns=True,
)
_N_BINDERS, _BINDER_STRENGTH = 6, 1.6
_N_STRUCTURES = 12
_N_BY_DSF = 14
# A study of its own, so that simulated numbers are never merged with real ones.
_SETTINGS = f'study = "{STUDY}"\n'
_MOLAR = "\n[report]\nmolar = { TMAO = 1.0 }\n"


def write_osmolyte_study(parent: Path) -> list[Path]:
    """Write its three dataset folders into ``parent``, and give their paths."""
    thermal, tpp, plain = folders = [parent / f"{STUDY}{end}" for end in ("", "-tpp", "-native")]
    rng = np.random.default_rng(DESIGN.seed)
    experiment, binders = _simulate_with_binders()
    experiment.write(thermal)
    write_simulated_qc_runs(thermal)
    planted = experiment.planted_proteins
    in_tmao = planted[planted["condition"] == "TMAO"].reset_index(drop=True)
    annotation = pd.read_csv(thermal / "annotation.csv", dtype="str")
    dsf = planted[planted["protein"].isin(in_tmao["protein"][:_N_BY_DSF])]
    tables = {
        thermal / "annotation.csv": annotation.assign(
            perturbation=annotation["condition"].str.split().str[0]
        ),
        thermal / "protein_annotations.csv": _annotate(in_tmao, binders, rng),
        thermal / "domains.csv": experiment.planted_domains[
            ["protein", "domain", "start", "end"]
        ].drop_duplicates(),
        thermal / "dsf_shifts.csv": dsf[["protein", "condition"]].assign(
            method="DSF", delta_tm_c=rng.normal(dsf["delta_tm_c"], 0.4).round(1)
        ),
        tpp / "export.csv": _measure_solubility(in_tmao, rng),
    }
    tpp.mkdir()
    for path, table in tables.items():
        write_table(table, path)
    native = simulate_lip(LipSimulation(DESIGN))
    native.write(plain)

    texts = {folder / "liptp.toml": _SETTINGS + _MOLAR * (folder != plain) for folder in folders}
    texts[tpp / "SIMULATED.txt"] = "SIMULATED TPP data: nothing in this folder was measured.\n"
    flat = experiment.planted_peptides.query("condition == 'TMAO' and control_shape == 'flat'")
    proteome = experiment.measurements.proteome.set_index("protein")["sequence"]
    changed = native.truth.loc[native.truth["effect"] != 0, "protein"]
    modelled = {
        thermal: in_tmao["protein"][:_N_STRUCTURES],
        plain: proteome.index.intersection(changed),
    }
    for folder, proteins in modelled.items():
        for protein in proteins:
            own = flat[flat["protein"] == protein]
            texts[folder / f"{protein}.pdb"] = _model(proteome[protein], own, rng)
    for path, text in texts.items():
        path.write_text(text, encoding="utf-8", newline="\n")
    return folders


def _simulate_with_binders() -> tuple[SimulatedExperiment, pd.Series]:
    """A few proteins take their curves from a twin simulation, in which proline is far stronger."""
    stronger = DESIGN.osmolytes | {"Proline": _BINDER_STRENGTH}
    plain, twin = map(simulate_thermal, (DESIGN, DESIGN.model_copy(update={"osmolytes": stronger})))
    binders = plain.planted_proteins.query("is_core")["protein"][:_N_BINDERS]
    is_binder = plain.measurements.peptides["protein"].isin(binders).to_numpy()[:, None]
    own, other = plain.measurements.intensities, twin.measurements.intensities
    intensities = np.where(is_binder & np.isfinite(own + other), other, own)
    truth = {}
    for name in ("planted_peptides", "planted_proteins", "planted_domains"):
        table = getattr(plain, name)
        shifts = table["delta_tm_c"].mask(
            table["protein"].isin(binders), getattr(twin, name)["delta_tm_c"]
        )
        truth[name] = table.assign(delta_tm_c=shifts)
    measurements = replace(plain.measurements, intensities=intensities)
    return replace(plain, measurements=measurements, **truth), binders


def _annotate(planted: pd.DataFrame, binders: pd.Series, rng: np.random.Generator) -> pd.DataFrame:
    """Two sets and a feature that go with what was planted, and sets that go with nothing."""
    is_listed = rng.random(len(planted)) < 0.7
    categories = {
        "simulated chaperone client": planted["aggregation_change"] != 0,
        "simulated enzyme": planted["delta_tm_c"] > 4,
    }
    others = np.char.mod("simulated pathway %d", rng.integers(1, 7, len(planted)))
    return planted[["protein"]].assign(
        category=np.select(
            [is_listed & is_in for is_in in categories.values()], list(categories), others
        ),
        proline_binder=np.where(planted["protein"].isin(binders), "yes", "no"),
        buried_share=rng.normal(0.4 + 0.1 * planted["is_core"], 0.08).round(2),
    )


def _measure_solubility(planted: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """TPP of the same proteins: those that aggregate in LiP precipitate, a little past their Tm."""
    runs = pd.MultiIndex.from_product(
        [[DESIGN.control, "TMAO"], [1, 2], DESIGN.temperatures_c],
        names=["condition", "replicate", "temperature"],
    )
    left = {
        "if_soluble": rng.uniform(0.55, 0.75, len(planted)),
        "if_not": rng.uniform(0.05, 0.25, len(planted)),
    }
    rows = (
        planted.drop(columns="condition")
        .assign(**left)
        .merge(runs.to_frame(index=False), how="cross")
    )
    is_treated = rows["condition"] == "TMAO"
    aggregates = rows["is_aggregating"] ^ (is_treated & (rows["aggregation_change"] != 0))
    plateau = rows["if_not"].where(aggregates, rows["if_soluble"])
    tm_c = rows["control_tm_c"] + 3 + is_treated * rows["delta_tm_c"]
    level = plateau + (1 - plateau) * expit((tm_c - rows["temperature"]) / 2)
    intensity = (1e5 * level * rng.lognormal(0, 0.04, len(rows))).round()
    return rows[["protein", *runs.names]].assign(intensity=intensity)


def _model(sequence: str, flat: pd.DataFrame, rng: np.random.Generator) -> str:
    """A helix of alpha carbons in the PDB format, with a low pLDDT under the flat peptides."""
    import gemmi

    plddt = 90 + 6 * np.sin(np.arange(len(sequence)) / 9)
    for start, end in flat[["start", "end"]].to_numpy(int):
        plddt[start - 1 : end] = rng.uniform(25, 45)
    lines = ["TITLE     SIMULATED MODEL WITH INVENTED PLDDT"]
    for number, letter in enumerate(sequence, start=1):
        turn, name = np.radians(100 * number), gemmi.expand_one_letter(letter, gemmi.ResidueKind.AA)
        place = f"{2.3 * np.cos(turn):8.3f}{2.3 * np.sin(turn):8.3f}{1.5 * number:8.3f}"
        atom = f"ATOM  {number:5d}  CA  {name} A{number:4d}    {place}"
        lines.append(f"{atom}  1.00{plddt[number - 1]:6.2f}           C")
    return "\n".join([*lines, "END", ""])
