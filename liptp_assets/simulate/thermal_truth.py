"""The effects that a simulation plants, the exact curves they give, and the tables that tell."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, logit

from liptp_assets.schemas.measurements import CONDITION, PEPTIDE, PROTEIN, TRYPTICITY, Floats
from liptp_assets.schemas.scores import CONTROL_SHAPE, END, SHAPE, START
from liptp_assets.schemas.table import Column, Table
from liptp_assets.simulate.thermal_design import ThermalSimulation
from liptp_assets.simulate.thermal_proteome import Digest

Flags = NDArray[np.bool_]

_DELTA_TM = Column(
    "delta_tm_c", "number", "Planted shift of unfolding and aggregation, in degrees Celsius."
)
_CONTROL_TM = Column("control_tm_c", "number", "Midpoint of unfolding; empty if there is none.")
_IS_BINDING = Column("is_binding", "flag", "The native state differs from the control's.")
_AGGREGATION_CHANGE = Column(
    "aggregation_change", "integer", "1 if the osmolyte starts aggregation, -1 if it prevents it."
)
_LEVEL_CHANGES = (
    Column("plateau_change", "integer", "1 if more resists melting under the osmolyte, -1 less."),
    Column("abundance_change", "number", "log2 of the abundance over the control's."),
)
PLANTED_PEPTIDES = Table(
    "planted_peptides",
    "One row per osmolyte and peptide.",
    (
        *(CONDITION, PEPTIDE, PROTEIN, TRYPTICITY, START, END, CONTROL_SHAPE, SHAPE),
        *(_CONTROL_TM, _DELTA_TM, _IS_BINDING, _AGGREGATION_CHANGE),
        Column("is_usable", "flag", "Proteotypic, and neither a contaminant nor an iRT peptide."),
        *_LEVEL_CHANGES,
    ),
    key=("condition", "peptide"),
)
PLANTED_PROTEINS = Table(
    "planted_proteins",
    "One row per osmolyte and protein of the organism.",
    (
        *(CONDITION, PROTEIN, _CONTROL_TM, _DELTA_TM, _IS_BINDING, _AGGREGATION_CHANGE),
        Column("is_aggregating", "flag", "Aggregates in the control."),
        Column("is_core", "flag", "Stabilised by every osmolyte, in proportion to its strength."),
        Column("is_one_domain", "flag", "Only one domain has the shift; the other has none."),
        *_LEVEL_CHANGES,
    ),
    key=("condition", "protein"),
)
PLANTED_DOMAINS = Table(
    "planted_domains",
    "One row per osmolyte and domain. A protein has two, and no peptide spans both.",
    (CONDITION, PROTEIN, Column("domain", "text", "`N` or `C`."), START, END, _DELTA_TM),
    key=("condition", "protein", "domain"),
)


@dataclass(frozen=True)
class Curves:
    """The noiseless curves of one condition; every field has one value per peptide."""

    tm_c: Floats
    width_c: Floats
    folded_level: Floats
    unfolded_level: Floats
    aggregation_delay_c: Floats
    aggregated_share: Floats
    opened_share: Floats
    release_c: Floats
    resistant_share: Floats
    abundance: Floats
    skew_power: Floats
    folded_drift: Floats
    unfolded_drift: Floats

    def at(self, temperatures_c: Floats, tm_error_c: Floats) -> Floats:
        """Relative quantities, of shape (peptides, temperatures)."""
        past_tm_c = temperatures_c - (self.tm_c + tm_error_c)[:, None]
        width_c = self.width_c[:, None]
        aggregated = expit((past_tm_c - self.aggregation_delay_c[:, None]) / width_c)
        power = self.skew_power[:, None]
        unfolded = expit(past_tm_c / width_c + logit(0.5 ** (1 / power))) ** power
        exposed = unfolded * (1 - self.aggregated_share[:, None] * aggregated)
        exposed *= 1 - self.resistant_share[:, None]
        bound = expit(2 * (self.release_c[:, None] - temperatures_c) / width_c)
        exposed += (1 - exposed) * self.opened_share[:, None] * bound
        way_up = (temperatures_c - temperatures_c.min()) / np.ptp(temperatures_c)
        before = self.folded_level[:, None] * np.exp(self.folded_drift[:, None] * way_up)
        after = self.unfolded_level[:, None] * np.exp(self.unfolded_drift[:, None] * (way_up - 1))
        return before + (after - before) * exposed

    def shapes(self) -> NDArray[np.str_]:
        falls, turns = self.unfolded_level < self.folded_level, self.aggregated_share > 0
        cases = [self.unfolded_level == self.folded_level, falls & turns, turns, falls]
        return np.select(cases, ["flat", "valley", "peak", "decreasing"], default="increasing")


@dataclass(frozen=True)
class Truth:
    """Each condition's curves, and `PLANTED_PEPTIDES`, `PLANTED_PROTEINS`, `PLANTED_DOMAINS`."""

    curves: dict[str, Curves]
    peptides: pd.DataFrame
    proteins: pd.DataFrame
    domains: pd.DataFrame


def plant_truth(
    design: ThermalSimulation,
    digest: Digest,
    rng: np.random.Generator,
    shape_rng: np.random.Generator,
) -> Truth:
    """Draw the control's curves, and what each osmolyte does to them."""
    proteins = _draw_shapes(design, _draw_proteins(design, digest, rng), shape_rng)
    control = _control_curves(design, digest, proteins, rng, shape_rng)
    curves = {design.control: control}
    peptide_tables, protein_tables = [], []
    for (condition, strength), stream in zip(
        design.osmolytes.items(), rng.spawn(len(design.osmolytes)), strict=True
    ):
        treated = _draw_effects(design, proteins, strength, stream).assign(condition=condition)
        curves[condition], peptides = _treat(control, digest, treated, stream)
        protein_tables.append(treated[treated["source"] == "proteome"])
        peptide_tables.append(peptides)

    planted = pd.concat(protein_tables).sort_values(["condition", "protein"])
    domains = pd.concat(
        [
            planted.assign(domain="N", start=1, end=planted["boundary"]),
            planted.assign(
                domain="C", start=planted["boundary"] + 1, end=planted["protein_length"]
            ),
        ]
    )
    domains["delta_tm_c"] = domains["delta_tm_c"].mask(domains["domain"] == domains["unmoved"], 0.0)
    domains = domains.dropna(subset="end").sort_values(["condition", "protein", "start"])
    return Truth(
        curves,
        PLANTED_PEPTIDES.conform(pd.concat(peptide_tables).sort_values("condition", kind="stable")),
        PLANTED_PROTEINS.conform(planted),
        PLANTED_DOMAINS.conform(domains),
    )


def _pick(among: Flags, count: float, rng: np.random.Generator) -> Flags:
    """A random ``count`` of the flagged rows. It takes as many draws whatever the count."""
    order = rng.permutation(len(among))
    is_picked = np.zeros(len(among), dtype=bool)
    is_picked[order[among[order]][: round(count)]] = True
    return is_picked


def _n_shifted(design: ThermalSimulation, can_melt: Flags) -> tuple[int, int]:
    """How many proteins each osmolyte stabilises, and how many it destabilises."""
    n_shifted = round(design.share_shifted * can_melt.sum())
    n_upward = round(design.share_upward * n_shifted)
    return n_upward, n_shifted - n_upward


def _draw_proteins(
    design: ThermalSimulation, digest: Digest, rng: np.random.Generator
) -> pd.DataFrame:
    """What holds of each protein in every condition."""
    count, is_lip = len(digest.proteins), not design.is_protein_level
    can_melt = (digest.proteins["source"] == "proteome").to_numpy(bool)
    can_melt = can_melt & ~_pick(can_melt, 0 if is_lip else design.share_flat * count, rng)
    way_up_gradient = rng.normal(0.39, 0.1, count).clip(0.2, 0.65)
    tm_c = min(design.temperatures_c) + design.span_c * way_up_gradient
    return digest.proteins.assign(
        can_melt=can_melt,
        tm_c=tm_c,
        control_tm_c=np.where(can_melt, tm_c, np.nan),
        width_c=design.span_c * rng.uniform(0.035, 0.075, count),
        aggregation_delay_c=design.span_c * rng.uniform(0.25, 0.4, count),
        aggregated_share=rng.uniform(0.6, 0.95, count),
        is_aggregating=_pick(can_melt & is_lip, design.share_aggregating * can_melt.sum(), rng),
        is_core=_pick(can_melt, design.share_core * _n_shifted(design, can_melt)[0], rng),
        core_shift_c=rng.uniform(*design.shift_range_c, count),
    )


def _draw_shapes(
    design: ThermalSimulation, proteins: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    """Add each protein's skew, and the changes of level that every osmolyte brings."""
    count, can_melt = len(proteins), proteins["can_melt"].to_numpy()

    has_plateau = can_melt & ~proteins["is_aggregating"].to_numpy()

    def signs(among: Flags, share: float) -> NDArray[np.int64]:
        return _pick(among, share * can_melt.sum(), rng) * rng.choice([-1, 1], count)

    return proteins.assign(
        skew_power=rng.lognormal(0, design.skew, count),
        plateau_change=signs(has_plateau, design.share_plateau_changed),
        resistant_share=rng.uniform(0.2, 0.5, count),
        abundance_change=signs(can_melt, design.share_abundance_changed)
        * np.log2(rng.uniform(1.5, 3, count)),
    )


def _control_curves(
    design: ThermalSimulation,
    digest: Digest,
    proteins: pd.DataFrame,
    rng: np.random.Generator,
    shape_rng: np.random.Generator,
) -> Curves:
    count, is_lip = len(digest.peptides), not design.is_protein_level
    own = proteins.iloc[digest.peptides["owner"]]
    is_flat = ~own["can_melt"].to_numpy() | (is_lip & (rng.random(count) < design.share_flat))
    low_level = np.where(is_flat, 1.0, rng.uniform(0.05, 0.45 if is_lip else 0.25, count))
    rises = (digest.peptides["trypticity"] == "HT").to_numpy(bool)
    tm_c = own["tm_c"].to_numpy()
    return Curves(
        tm_c=tm_c + is_lip * design.span_c * rng.normal(0, 0.025, count),
        width_c=own["width_c"].to_numpy() * rng.lognormal(0, 0.15, count),
        folded_level=np.where(rises, low_level, 1.0),
        unfolded_level=np.where(rises, 1.0, low_level),
        aggregation_delay_c=own["aggregation_delay_c"].to_numpy(),
        aggregated_share=(own["aggregated_share"] * own["is_aggregating"]).to_numpy(),
        opened_share=np.zeros(count),
        release_c=0.65 * min(design.temperatures_c) + 0.35 * tm_c,
        resistant_share=(own["resistant_share"] * (own["plateau_change"] < 0)).to_numpy(),
        abundance=np.ones(count),
        skew_power=own["skew_power"].to_numpy(),
        folded_drift=shape_rng.normal(0, design.baseline_slope, count) * ~is_flat,
        unfolded_drift=shape_rng.normal(0, design.baseline_slope, count) * ~is_flat,
    )


def _draw_effects(
    design: ThermalSimulation, proteins: pd.DataFrame, strength: float, rng: np.random.Generator
) -> pd.DataFrame:
    """What one osmolyte does to each protein."""
    count, can_melt = len(proteins), proteins["can_melt"].to_numpy()
    is_core = proteins["is_core"].to_numpy()
    n_upward, n_downward = _n_shifted(design, can_melt)
    is_upward = is_core | _pick(can_melt & ~is_core, n_upward - is_core.sum(), rng)
    is_downward = _pick(can_melt & ~is_upward, n_downward, rng)
    size_c = np.where(is_core, proteins["core_shift_c"], rng.uniform(*design.shift_range_c, count))

    has_peptides = can_melt & (not design.is_protein_level)
    is_shifted = has_peptides & (is_upward | is_downward)
    is_one_domain = _pick(is_shifted, design.share_one_domain * is_shifted.sum(), rng)
    is_changed = _pick(has_peptides, design.share_aggregation_changed * can_melt.sum(), rng)
    return proteins.assign(
        delta_tm_c=strength * size_c * (is_upward.astype(int) - is_downward),
        is_one_domain=is_one_domain,
        unmoved=np.where(is_one_domain, rng.choice(["N", "C"], count), ""),
        is_binding=_pick(has_peptides, design.share_binding * can_melt.sum(), rng),
        aggregation_change=is_changed * np.where(proteins["is_aggregating"], -1, 1),
    )


def _treat(
    control: Curves, digest: Digest, proteins: pd.DataFrame, rng: np.random.Generator
) -> tuple[Curves, pd.DataFrame]:
    """One osmolyte's curves, and its rows of `PLANTED_PEPTIDES`."""
    peptides = digest.peptides
    own = proteins.iloc[peptides["owner"]].reset_index(drop=True)
    melts = control.unfolded_level != control.folded_level
    domain = np.where(peptides["end"] <= own["boundary"], "N", "C")
    delta_tm_c = np.where(melts & (own["unmoved"] != domain), own["delta_tm_c"], 0.0)

    # The site lies around one melting peptide, and looks partly unfolded to the protease until
    # warmth releases the osmolyte. A change that lasted up to the melting point would scale away.
    shuffled = peptides.loc[melts, ["owner", "start"]].sample(frac=1, random_state=rng)
    site = peptides["owner"].map(shuffled.groupby("owner")["start"].first())
    is_binding = (melts & own["is_binding"] & ((peptides["start"] - site).abs() <= 25)).to_numpy()
    aggregates = own["is_aggregating"] ^ (own["aggregation_change"] != 0)
    treated = replace(
        control,
        tm_c=control.tm_c + delta_tm_c,
        aggregated_share=(own["aggregated_share"] * aggregates).to_numpy(),
        opened_share=is_binding * rng.uniform(0.5, 0.7, len(peptides)),
        resistant_share=(own["resistant_share"] * (own["plateau_change"] > 0)).to_numpy(),
        abundance=2 ** own["abundance_change"].to_numpy(),
    )
    return treated, peptides.assign(
        condition=own["condition"],
        protein=own["protein"],
        control_shape=control.shapes(),
        shape=treated.shapes(),
        control_tm_c=np.where(melts, control.tm_c, np.nan),
        delta_tm_c=delta_tm_c,
        is_binding=is_binding,
        aggregation_change=own["aggregation_change"] * melts,
        plateau_change=own["plateau_change"] * melts,
        abundance_change=own["abundance_change"],
        is_usable=peptides["is_proteotypic"] & (own["source"] == "proteome"),
    )
