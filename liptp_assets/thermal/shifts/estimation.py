"""The melting shifts of one condition, from measurements to tables."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from liptp_assets.schemas.measurements import Floats, Measurements
from liptp_assets.schemas.scores import PeptidePositions
from liptp_assets.schemas.shifts import (
    PEPTIDE_SHIFTS,
    PROTEIN_SHIFTS,
    REGION_SHIFTS,
    MeltingShifts,
)
from liptp_assets.settings import Settings
from liptp_assets.statistics import benjamini_hochberg
from liptp_assets.thermal.exclusions import exclude
from liptp_assets.thermal.filters import filter_peptides
from liptp_assets.thermal.groups import Indices
from liptp_assets.thermal.results import identify_peptides
from liptp_assets.thermal.shifts.alignment import Alignment, align_curves
from liptp_assets.thermal.shifts.curve_fits import LIP, TPP, Assay
from liptp_assets.thermal.shifts.design import MIN_TEMPERATURES, Design, read_design
from liptp_assets.thermal.shifts.inference import (
    MIN_PROTEOME_PROTEINS,
    ErrorModel,
    Estimates,
    estimate_shifts,
    find_common_offsets,
    fit_error_model,
    fit_tempered_model,
)
from liptp_assets.thermal.shifts.pooling import PEPTIDE_SPREAD_C, Offsets, pool_peptides
from liptp_assets.thermal.shifts.regions import RegionScan
from liptp_assets.thermal.shifts.tables import describe_groups, describe_shifts

STAGE = "melting_shifts"
_TOO_FEW_VALUES = (
    f"no curves of the two conditions share a range of {MIN_TEMPERATURES} temperatures"
)
_NO_TRANSITION = "no transition: the curve is flat, or lost in noise"
_TRUSTED_TEMPERATURES = 7
_TRUSTED_ENCLOSED_SHARE = 2 / 3
_MODEL_PROTEINS = 8000
_MODEL_PEPTIDES = 2000
_SD_PER_MAD = 1.4826


def estimate_melting_shifts(
    measurements: Measurements, condition: str, positions: PeptidePositions, settings: Settings
) -> MeltingShifts:
    """Estimate and test how far ``condition`` moves each peptide's and protein's melting curve.

    Every peptide that passes the floor and the identity filters of step 1 is tried, whatever the
    published filters on missing values and fit make of it. As in step 7, a peptide counts toward a
    protein only if step 6 kept it. ``docs/melting-shifts.md`` gives the model.
    """
    from threadpoolctl import threadpool_limits

    pair, _ = filter_peptides(measurements.against_control(condition), settings.thermal)
    with threadpool_limits(1):  # BLAS rounds differently on different numbers of threads.
        return _estimate(pair, read_design(pair), positions, settings)


def _estimate(
    pair: Measurements, design: Design, positions: PeptidePositions, settings: Settings
) -> MeltingShifts:
    peptides = identify_peptides(pair.peptides[["peptide", "protein"]], positions)
    is_member = peptides["start"].notna() | pair.is_protein_level
    if not positions.unplaced.empty:
        is_member = peptides["protein"] != ""
    protein, names = pd.factorize(peptides["protein"].where(is_member), sort=True)
    members = np.flatnonzero(protein >= 0)

    has_values = design.count_compared(~np.isnan(pair.intensities)) >= MIN_TEMPERATURES
    assay = TPP if pair.is_protein_level else LIP
    offsets, midpoint_c, has_binding, noise_variance = _align(
        pair.intensities, protein, has_values, design, assay, settings
    )
    has_shift = offsets.precisions.sum(axis=1) > 0

    def pool(rows: Offsets) -> Offsets:
        return pool_peptides(rows.take(members), protein[members], len(names))

    common_c, common_variance, common_df = find_common_offsets(pool(offsets))
    offsets = offsets._replace(offsets_c=(offsets.offsets_c - common_c) * (offsets.precisions > 0))
    if not design.is_labelled:
        pooled, protein_model, peptide_model = pool(offsets), None, None
    elif pair.is_protein_level:
        offsets, protein_model = fit_tempered_model(offsets, noise_variance, _MODEL_PROTEINS)
        pooled, peptide_model = pool(offsets), protein_model
    else:  # Pooling averages the peptides' noise levels, so they need no tempering.
        pooled = pool(offsets)
        n_proteins = max(int(pooled.precisions.any(axis=1).sum()), 1)
        protein_model = fit_error_model(pooled, n_proteins, _MODEL_PROTEINS)
        peptide_model = fit_error_model(offsets, n_proteins, _MODEL_PEPTIDES)
    protein_model, peptide_model = (
        model and replace(model, common_variance=common_variance, common_df=common_df)
        for model in (protein_model, peptide_model)
    )
    protein_shifts = estimate_shifts(pooled, protein_model)
    typical = _find_typical(protein_shifts.value)

    peptide_table = _describe(
        estimate_shifts(offsets, peptide_model), peptide_model, typical, midpoint_c, design
    ).assign(peptide=peptides["peptide"], protein=peptides["protein"])
    faults = {_TOO_FEW_VALUES: ~has_values, _NO_TRANSITION: ~has_shift}
    for reason, is_at_fault in reversed(faults.items()):
        peptide_table["note"] = peptide_table["note"].mask(is_at_fault, reason)

    midpoint_c = _pool_midpoints(midpoint_c[members], offsets.take(members), protein[members])
    protein_table = _describe(protein_shifts, protein_model, typical, midpoint_c, design).assign(
        protein=names,
        n_shift_peptides=np.bincount(protein[members], has_shift[members], len(names)),
    )
    if pair.is_protein_level:
        notes = peptide_table["note"].iloc[members].set_axis(protein[members])
        protein_table = protein_table.assign(note=notes, n_shift_peptides=np.nan)
    # The peptides of a binding site share an error, which would pass for a region.
    is_scanned = has_shift & ~has_binding & peptides["start"].notna()
    placed = peptides.assign(protein_index=protein)[is_scanned]
    protein_table, regions = _add_regions(protein_table, placed, offsets, protein_model, settings)

    return MeltingShifts(
        peptides=PEPTIDE_SHIFTS.conform(peptide_table),
        proteins=PROTEIN_SHIFTS.conform(protein_table),
        regions=REGION_SHIFTS.conform(regions),
        excluded=exclude(peptides, STAGE, faults)[1],
        curve_offsets_c=offsets.offsets_c,
        curve_precisions=offsets.precisions,
        error_model=asdict(protein_model) if protein_model else {},
        typical_shift_c=typical[0] if typical else None,
        notes=(
            *_remark(bool(has_shift.any()), design, peptide_model, typical),
            *_judge_gradient(peptide_table, design),
        ),
    )


def _align(
    intensities: Floats,
    protein: Indices,
    has_values: NDArray[np.bool_],
    design: Design,
    assay: Assay,
    settings: Settings,
) -> Alignment:
    """`align_curves` for rows in any order, some of which have too few values or no protein."""
    shape = (len(protein), 2 * design.n_labels)
    whole = Alignment(
        Offsets(np.zeros(shape), np.zeros(shape)),
        np.full(len(protein), np.nan),
        np.zeros(len(protein), dtype=bool),
        np.full(len(protein), np.nan),
    )
    group = np.where(protein >= 0, protein, len(protein) + np.arange(len(protein)))
    rows = np.flatnonzero(has_values)[np.argsort(group[has_values], kind="stable")]
    if len(rows):
        group = np.unique(group[rows], return_inverse=True)[1]
        share = settings.shifts.min_change_share
        offsets, *rest = align_curves(intensities[rows], group, design, assay, share)
        whole.offsets.offsets_c[rows], whole.offsets.precisions[rows] = offsets
        for column, found in zip(whole[1:], rest, strict=True):
            column[rows] = found
    return whole


def _find_typical(shift_c: Floats) -> tuple[float, float, float] | None:
    """The median shift, its variance and that variance's degrees of freedom."""
    shift_c = shift_c[~np.isnan(shift_c)]
    if len(shift_c) < MIN_PROTEOME_PROTEINS:
        return None
    median_c = float(np.median(shift_c))
    sd_c = _SD_PER_MAD * float(np.median(np.abs(shift_c - median_c)))
    return median_c, np.pi / 2 * sd_c**2 / len(shift_c), len(shift_c) - 1.0


def _describe(
    shifts: Estimates,
    model: ErrorModel | None,
    typical: tuple[float, float, float] | None,
    midpoint_c: Floats,
    design: Design,
) -> pd.DataFrame:
    """The columns that peptides and proteins share."""
    specific_p = np.full(len(midpoint_c), np.nan)
    if typical:  # The error that all proteins have in common cancels here.
        typical_c, variance, df = typical
        specific_p, _ = (
            shifts._replace(value=shifts.value - typical_c).with_error(variance, df).test()
        )
    melting_c = midpoint_c + np.array([[-0.5], [0.5]]) * shifts.value
    is_inside = (melting_c >= design.temperature_c.min()) & (
        melting_c <= design.temperature_c.max()
    )
    control_c, treated_c = np.where(is_inside, melting_c, np.nan)
    return describe_shifts(shifts, model).assign(
        specific_p_value=specific_p,
        specific_q_value=benjamini_hochberg(specific_p),
        control_tm_c=control_c,
        treated_tm_c=treated_c,
    )


def _pool_midpoints(midpoint_c: Floats, peptides: Offsets, protein: Indices) -> Floats:
    """The weighted mean, where peptides with half of the protein's weight have a midpoint."""
    weight = peptides.precisions.any(axis=1) / (peptides.contrast()[2] + PEPTIDE_SPREAD_C**2)
    known = np.bincount(protein, weight * ~np.isnan(midpoint_c))
    known = np.where(known > np.bincount(protein, weight) / 2, known, np.nan)
    return np.bincount(protein, weight * np.nan_to_num(midpoint_c)) / known


def _add_regions(
    proteins: pd.DataFrame,
    placed: pd.DataFrame,
    offsets: Offsets,
    model: ErrorModel | None,
    settings: Settings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The proteins with their region test, and the regions of those that pass it."""
    placed = placed.assign(centre=placed["start"] + placed["end"])
    placed = placed.sort_values(["protein_index", "centre", "start"])
    offsets = offsets.take(placed.index.to_numpy(np.intp))
    scan = RegionScan(offsets, placed["protein_index"].to_numpy(np.intp), len(proteins))
    p_value = scan.test() if model else np.full(len(proteins), np.nan)
    tests = proteins[["protein"]].assign(
        region_p_value=p_value, region_q_value=benjamini_hochberg(p_value)
    )

    rows, region = scan.divide(
        np.flatnonzero(tests["region_q_value"] <= settings.report.max_q_value)
    )
    extents = (
        placed.iloc[rows].groupby(region).agg({"protein": "first", "start": "min", "end": "max"})
    )
    regions = extents.join(describe_groups(offsets.take(rows), region, len(extents), model))
    regions = regions.merge(tests, on="protein", validate="many_to_one")
    words: dict[str, list[str]] = {}
    for name, start, end, shift_c in regions[["protein", "start", "end", "delta_tm_c"]].to_numpy():
        words.setdefault(name, []).append(f"{start:.0f}-{end:.0f}: {shift_c:+.1f}")
    tests["regions"] = ["; ".join(words.get(name, ())) for name in tests["protein"].tolist()]
    return proteins.merge(tests, on="protein", validate="one_to_one"), regions


def _judge_gradient(peptides: pd.DataFrame, design: Design) -> list[str]:
    """A gradient that misses part of the transitions gives errors that all replicates share."""
    tested = peptides.dropna(subset="p_value")
    if tested.empty:
        return []
    n_temperatures = (design.is_treated @ design.in_cell > 0).sum()
    n_temperatures = min(n_temperatures, design.in_cell.shape[1] - n_temperatures)
    enclosed_share = tested[["control_tm_c", "treated_tm_c"]].notna().any(axis=1).mean()
    if n_temperatures < _TRUSTED_TEMPERATURES:
        fault = f"A condition has only {n_temperatures} temperatures"
    elif enclosed_share < _TRUSTED_ENCLOSED_SHARE:
        fault = f"The gradient encloses only {enclosed_share:.0%} of the transitions"
    else:
        return []
    return [
        f"{fault}, so melting shifts may be biased, with intervals that are too narrow and "
        "p-values that are too small."
    ]


def _remark(
    has_shifts: bool,
    design: Design,
    model: ErrorModel | None,
    typical: tuple[float, float, float] | None,
) -> list[str]:
    if not has_shifts:
        return ["No curve has both enough values and a transition, so there are no melting shifts."]
    if not design.is_labelled:
        return [
            "No replicate labels join the runs into melting curves, so melting shifts have no "
            "interval, p-value or q-value. Give the runs of each gradient one replicate label."
        ]
    if model is None:
        return [
            "There is one replicate per condition, so melting shifts have no interval, p-value or "
            "q-value. Their error can only be measured between replicates."
        ]
    if typical is None:
        return [
            f"Fewer than {MIN_PROTEOME_PROTEINS} proteins have a melting shift, so there is no "
            "typical shift to test against, and intervals rest on few replicates and are wide."
        ]
    return []
