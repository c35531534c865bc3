"""What one condition does to the melting curves, from measurements to tables."""

from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from liptp_assets.assay import find_assay
from liptp_assets.schemas.measurements import Floats, Measurements
from liptp_assets.schemas.scores import PeptidePositions
from liptp_assets.schemas.shifts import (
    PEPTIDE_SHIFTS,
    PROTEIN_SHIFTS,
    REGION_SHIFTS,
    MeltingShifts,
)
from liptp_assets.settings import Settings
from liptp_assets.thermal.exclusions import exclude
from liptp_assets.thermal.filters import filter_peptides
from liptp_assets.thermal.groups import Indices
from liptp_assets.thermal.results import identify_peptides
from liptp_assets.thermal.shifts import tables
from liptp_assets.thermal.shifts.alignment import Alignment, align_curves
from liptp_assets.thermal.shifts.bands import Band, divide_gradient, measure_band
from liptp_assets.thermal.shifts.changes import Changes, compare_levels, find_changes, pool_changes
from liptp_assets.thermal.shifts.curve_fits import LIP, TPP, Assay
from liptp_assets.thermal.shifts.design import MIN_TEMPERATURES, Design, read_design
from liptp_assets.thermal.shifts.faults import measure_faults
from liptp_assets.thermal.shifts.inference import (
    ErrorModel,
    estimate_differences,
    fit_error_model,
    fit_tempered_model,
)
from liptp_assets.thermal.shifts.levels import find_cold_values, is_given_relative
from liptp_assets.thermal.shifts.pooling import Offsets, average_peptides, pool_peptides
from liptp_assets.thermal.shifts.proteome import (
    CommonError,
    find_common_error,
    find_typical_shift,
)
from liptp_assets.thermal.shifts.regions import find_regions
from liptp_assets.thermal.shifts.remarks import remark
from liptp_assets.thermal.shifts.verdicts import Verdicts, judge_shifts

STAGE = "melting_shifts"
_TOO_FEW_VALUES = (
    f"no curves of the two conditions share a range of {MIN_TEMPERATURES} temperatures"
)
_NO_TRANSITION = "no transition: the curve is flat, lost in noise, or in TPP does not fall"
_NOT_A_SHIFT = "a shift does not explain the curves: they do not part in its direction"
# Rows that the error models are fitted on. Proteins' tests count for more than peptides'.
_MODEL_PROTEINS, _MODEL_PEPTIDES = 4000, 1500


class _Proteins(NamedTuple):
    """``index`` is each peptide's protein, or -1; ``members`` are the peptides that have one."""

    names: pd.Index
    index: Indices
    members: Indices

    def pool(self, peptides: Offsets) -> Offsets:
        return pool_peptides(peptides.take(self.members), self.index[self.members], len(self.names))

    def average(self, values: Floats, peptides: Offsets) -> Floats:
        rows = self.members
        return average_peptides(values[rows], peptides.take(rows), self.index[rows])


class _Models(NamedTuple):
    """The peptides' offsets without the common error, and how those and the proteins' scatter."""

    offsets: Offsets
    common: CommonError
    of_peptides: ErrorModel | None
    of_proteins: ErrorModel | None


def estimate_melting_shifts(
    measurements: Measurements, condition: str, positions: PeptidePositions, settings: Settings
) -> MeltingShifts:
    """Test what ``condition`` does to each peptide's and protein's melting curve.

    That is its shift, its native level, its plateau, and any change at all. Every peptide that
    passes the floor and the identity filters of step 1 is tried, whatever the published filters on
    missing values and fit make of it. As in step 7, a peptide counts toward a protein only if step
    6 kept it. ``docs/melting-shifts.md`` gives the model.
    """
    from threadpoolctl import threadpool_limits

    assay = LIP if find_assay(measurements, settings.assay).kind == "lip" else TPP
    pair, _ = filter_peptides(measurements.against_control(condition), settings.thermal)
    with threadpool_limits(1):  # BLAS rounds differently on different numbers of threads.
        return _estimate(pair, assay, positions, settings)


def _estimate(
    pair: Measurements, assay: Assay, positions: PeptidePositions, settings: Settings
) -> MeltingShifts:
    design = read_design(pair)
    peptides = identify_peptides(pair.peptides[["peptide", "protein"]], positions)
    proteins = _group_peptides(peptides, pair.is_protein_level, positions)
    has_values = design.count_compared(~np.isnan(pair.intensities)) >= MIN_TEMPERATURES
    cold_values = find_cold_values(pair.intensities, design)
    scale = np.nan_to_num(cold_values, nan=1)[:, design.curve] if assay.is_relative else 1

    aligned, loading = align_curves(
        pair.intensities / scale, proteins.index, has_values, design, assay, settings.shifts
    )
    bands = [measure_band(aligned, runs, design, assay) for runs in divide_gradient(design)]
    verdicts = judge_shifts(aligned, bands[0], bands[-1], design, assay)
    models = _fit_models(verdicts.offsets, aligned.noise_variance, proteins, design, assay)
    changes = _test_levels(aligned, bands, verdicts, cold_values, proteins, models, design, assay)

    faults = {
        _TOO_FEW_VALUES: ~has_values,
        _NOT_A_SHIFT: verdicts.is_contradicted,
        _NO_TRANSITION: aligned.direction == 0,
    }
    peptide_table, protein_table, typical_c = _tabulate(
        aligned, verdicts, changes, faults, proteins, models, design, settings
    )
    peptide_table[["peptide", "protein"]] = peptides[["peptide", "protein"]]
    if pair.is_protein_level:
        protein_table["n_shift_peptides"] = np.nan

    # The peptides of a binding site share an error, which would pass for a region.
    is_scanned = models.offsets.precisions.any(axis=1) & ~aligned.has_binding
    placed = peptides.assign(protein_index=proteins.index)[is_scanned & peptides["start"].notna()]
    tests, regions = find_regions(
        proteins.names, placed, models.offsets, models.of_proteins, settings.report.max_q_value
    )
    return MeltingShifts(
        peptides=PEPTIDE_SHIFTS.conform(peptide_table),
        proteins=PROTEIN_SHIFTS.conform(protein_table.join(tests)),
        regions=REGION_SHIFTS.conform(regions),
        excluded=exclude(peptides, STAGE, faults)[1],
        curve_offsets_c=models.offsets.values,
        curve_precisions=models.offsets.precisions,
        error_model=asdict(models.of_proteins) if models.of_proteins else {},
        typical_shift_c=typical_c,
        notes=remark(peptide_table, design, models.of_peptides is not None, typical_c is not None),
        fault_signs=measure_faults(aligned, loading, design, assay),
    )


def _group_peptides(
    peptides: pd.DataFrame, is_protein_level: bool, positions: PeptidePositions
) -> _Proteins:
    is_member = peptides["start"].notna() | is_protein_level
    if not positions.unplaced.empty:
        is_member = peptides["protein"] != ""
    index, names = pd.factorize(peptides["protein"].where(is_member), sort=True)
    return _Proteins(names, index, np.flatnonzero(index >= 0))


def _fit_models(
    offsets: Offsets, noise_variance: Floats, proteins: _Proteins, design: Design, assay: Assay
) -> _Models:
    common = find_common_error(proteins.pool(offsets))
    offsets = offsets._replace(
        values=(offsets.values - common.offsets_c) * (offsets.precisions > 0)
    )
    if not design.is_labelled:
        return _Models(offsets, common, None, None)
    if len(proteins.names) == len(proteins.index):
        offsets, of_proteins = fit_tempered_model(offsets, noise_variance, _MODEL_PROTEINS)
        of_peptides = of_proteins
    else:  # Pooling averages the peptides' noise levels, so they need no tempering.
        pooled = proteins.pool(offsets)
        n_proteins = max(int(pooled.precisions.any(axis=1).sum()), 1)
        of_proteins = fit_error_model(pooled, n_proteins, _MODEL_PROTEINS)
        of_peptides = fit_error_model(offsets, n_proteins, _MODEL_PEPTIDES)
    shared = {
        "common_variance": common.variance,
        "common_df": common.df,
        "shape_sd": assay.shape_sd,
    }
    with_common = (model and replace(model, **shared) for model in (of_peptides, of_proteins))
    return _Models(offsets, common, *with_common)


def _test_levels(
    aligned: Alignment,
    bands: list[Band],
    verdicts: Verdicts,
    cold_values: Floats,
    proteins: _Proteins,
    models: _Models,
    design: Design,
    assay: Assay,
) -> Changes:
    has_native_level = not is_given_relative(cold_values)
    if assay.is_relative and has_native_level:
        bands = [
            measure_band(aligned, divide_gradient(design)[0], design, assay, cold_values),
            *bands[1:],
        ]
    # A contradicted shift explains nothing, and a curve that has not melted has no plateau.
    bands = [each._replace(explained=each.explained * ~verdicts.is_contradicted) for each in bands]
    differences = compare_levels(bands, max(len(proteins.names), 1), design.is_labelled)
    expected_sign = -aligned.direction * np.sign(verdicts.offsets.contrast()[1])
    changes = find_changes(bands, differences, expected_sign, models.common, assay.is_relative)
    for column in (changes.plateau_change, changes.plateau_p):
        column[verdicts.is_unfinished] = np.nan
    if not has_native_level:
        changes.native_change[:] = changes.native_p[:] = np.nan
    return changes


def _tabulate(
    aligned: Alignment,
    verdicts: Verdicts,
    changes: Changes,
    faults: dict[str, NDArray[np.bool_]],
    proteins: _Proteins,
    models: _Models,
    design: Design,
    settings: Settings,
) -> tuple[pd.DataFrame, pd.DataFrame, float | None]:
    """The tables of peptides and of proteins, and the typical shift."""
    offsets, members, owner = models.offsets, proteins.members, proteins.index[proteins.members]
    protein_shifts = estimate_differences(proteins.pool(offsets), models.of_proteins)
    protein_shifts = protein_shifts.with_error(proteins.average(verdicts.doubt_c, offsets) ** 2)
    typical = find_typical_shift(protein_shifts)

    def describe(shifts, model, midpoint_c, is_unfinished, found) -> pd.DataFrame:
        table = tables.describe_shifts(shifts, model)
        tables.add_specific_test(table, shifts, typical)
        tables.add_melting_points(table, midpoint_c, design.temperature_c)
        tables.mark_lower_bounds(table, is_unfinished)
        tables.add_changes(table, found, settings.report.max_q_value)
        return table

    peptide_shifts = estimate_differences(offsets, models.of_peptides).with_error(
        verdicts.doubt_c**2
    )
    peptide_table = describe(
        peptide_shifts, models.of_peptides, verdicts.midpoint_c, verdicts.is_unfinished, changes
    )
    for reason, is_at_fault in reversed(faults.items()):
        peptide_table["note"] = peptide_table["note"].mask(is_at_fault, reason)

    of_members = Changes(*(each[members] for each in changes))
    protein_table = describe(
        protein_shifts,
        models.of_proteins,
        proteins.average(verdicts.midpoint_c, offsets),
        proteins.average(verdicts.is_unfinished * 1.0, offsets) > 0.5,
        pool_changes(of_members, aligned.direction[members], owner, len(proteins.names)),
    )
    has_shift = offsets.precisions[members].any(axis=1)
    protein_table["n_shift_peptides"] = np.bincount(owner, has_shift, len(proteins.names))
    # A protein of one row has that row's reason.
    is_alone = (np.bincount(owner)[owner] == 1) & ~has_shift
    notes = peptide_table["note"].iloc[members[is_alone]]
    protein_table.loc[owner[is_alone], "note"] = notes.array
    return peptide_table, protein_table, typical and typical.shift_c
