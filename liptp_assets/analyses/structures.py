"""Structures set against the results: whose they are, and whether flat profiles are disordered."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from liptp_assets.analyses.chain_alignment import Alignment, align_chain
from liptp_assets.analyses.disorder import PLDDT_BANDS, compare_regions, count_flat_shares
from liptp_assets.schemas.annotations import (
    ALIGNED_RESIDUES,
    FLATNESS_BY_PLDDT,
    PEPTIDE_FLATNESS,
    STRUCTURE_CHAINS,
    Structure,
    StructureAnalysis,
)
from liptp_assets.schemas.measurements import Measurements
from liptp_assets.schemas.results import ConditionResults
from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.filters import filter_peptides
from liptp_assets.thermal.groups import expand_ranges
from liptp_assets.thermal.positions import find_occurrences

_SEED_LENGTH = 8  # So many residues are nearly always unique in a proteome.
_MOST_CANDIDATES = 8  # Room for close paralogues and the parts of a fusion.
_MIN_SHARE_OF_TEMPERATURES = 0.8  # With more missing, a profile's range would be cut short.


def analyse_structures(
    structures: Iterable[Structure],
    measurements: Measurements,
    results: ConditionResults,
    settings: ThermalSettings,
) -> StructureAnalysis:
    """Align every chain to the FASTA, and set the peptides' flatness against pLDDT."""
    chains, residues, notes = align_structures(structures, measurements.proteome, results.peptides)
    flatness = _measure_flatness(residues, measurements, results, settings)
    rho = flatness[["plddt", "log2_range"]].corr("spearman").iat[0, 1]
    used = chains[chains["structure"].isin(residues["structure"].unique())]
    if n_without := used.loc[~used["has_plddt"], "structure"].nunique():
        notes += (f"{n_without:,} of them have no pLDDT, and play no part in profile flatness.",)
    return StructureAnalysis(
        chains=chains,
        residues=residues,
        flatness=flatness,
        flatness_by_plddt=_summarise_flatness(flatness),
        spearman_rho=None if math.isnan(rho) else float(rho),
        notes=notes,
        flatness_by_region=compare_regions(flatness),
        flat_shares=count_flat_shares(flatness, residues),
    )


def align_structures(
    structures: Iterable[Structure], entries: pd.DataFrame, peptides: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, tuple[str, ...]]:
    """`STRUCTURE_CHAINS`, `ALIGNED_RESIDUES` of the proteins that have ``peptides``, and a note.

    A chain goes to the protein that fits it best in the whole FASTA, detected or not, so that a
    paralogue's structure is not taken for a detected protein's. File names play no part.
    """
    chains = {
        (structure.name, str(name)): residues
        for structure in structures
        for name, residues in structure.residues.groupby("chain")
    }
    detected = set(peptides.loc[peptides["start"].notna(), "protein"])
    proteome = dict(entries[["protein", "sequence"]].itertuples(index=False))
    sequences = ["".join(residues["amino_acid"].tolist()) for residues in chains.values()]
    candidates = _find_candidates(sequences, proteome, detected)

    summaries, aligned = [], [ALIGNED_RESIDUES.empty()]
    for index, ((structure, chain), residues) in enumerate(chains.items()):
        summary = {
            "structure": structure,
            "chain": chain,
            "n_modelled": len(residues),
            "has_plddt": residues["plddt"].notna().all(),
        }
        rivals = {protein: proteome[protein] for protein in candidates.get(index, ())}
        found = dict(_best_alignments(sequences[index], residues, rivals, detected))
        if not found:
            summaries.append(summary | {"protein": "", "n_aligned": 0})
        for protein, alignment in found.items():
            place = {"start": alignment.positions[0], "end": alignment.positions[-1]}
            fit = {"n_aligned": len(alignment.rows), "identity": alignment.identity}
            summaries.append(summary | {"protein": protein} | place | fit)
            if protein in detected:
                labels = {"structure": structure, "protein": protein}
                rows = residues[["residue_index", "plddt"]].iloc[alignment.rows]
                aligned.append(rows.assign(position=alignment.positions, **labels))

    table = STRUCTURE_CHAINS.conform(pd.DataFrame(summaries, columns=STRUCTURE_CHAINS.names))
    residues = ALIGNED_RESIDUES.conform(pd.concat(aligned))
    n_used, n_all = residues["structure"].nunique(), table["structure"].nunique()
    note = f"{n_used:,} of {n_all:,} structures with a protein chain show a detected protein."
    note = note if detected else "Structures need peptides, and a FASTA to place them in."
    return table, residues, (note,)


def _find_candidates(
    chains: list[str], proteome: dict[str, str], detected: set[str]
) -> dict[int, list[str]]:
    """Per chain, the proteins that hold most of its short pieces."""
    seeds = pd.DataFrame(
        [
            (index, chain[first : first + _SEED_LENGTH])
            for index, chain in enumerate(chains)
            for first in range(0, len(chain) - _SEED_LENGTH + 1, _SEED_LENGTH)
        ],
        columns=["chain", "seed"],
    )
    seeds["peptide_index"], distinct = pd.factorize(seeds["seed"])
    hits = pd.DataFrame(find_occurrences(distinct, proteome.values())._asdict())
    hits = hits[["peptide_index", "sequence_index"]].drop_duplicates()
    hits["protein"] = pd.array(list(proteome), dtype="str").take(hits["sequence_index"].to_numpy())
    votes = seeds.merge(hits, validate="many_to_many").groupby(["chain", "protein"]).size()
    ranked = votes.rename("votes").reset_index()
    ranked["is_detected"] = ranked["protein"].isin(detected)
    ranked = ranked.sort_values(["votes", "is_detected"], ascending=False, kind="stable")
    return (
        ranked.groupby("chain")
        .head(_MOST_CANDIDATES)
        .groupby("chain")["protein"]
        .agg(list)
        .to_dict()
    )


def _best_alignments(
    chain: str, residues: pd.DataFrame, rivals: dict[str, str], detected: set[str]
) -> Iterator[tuple[str, Alignment]]:
    """The best protein, and for a fusion also the best ones for the rest of the chain."""
    numbers = residues["residue_number"].to_numpy(np.intp)
    follows_break = residues["follows_break"].to_numpy(bool)
    fitting = {
        protein: alignment
        for protein, sequence in rivals.items()
        if (alignment := align_chain(chain, numbers, follows_break, sequence))
    }

    def rank(protein: str) -> tuple[int, bool, str]:
        n_identical = round(fitting[protein].identity * len(fitting[protein].rows))
        return -n_identical, protein not in detected, protein

    is_free = np.ones(len(chain), dtype=bool)
    for protein in sorted(fitting, key=rank):
        alignment = fitting[protein]
        is_own = is_free[alignment.rows]
        if is_own.mean() > 0.9:
            is_free[alignment.rows] = False
            rows, positions = alignment.rows[is_own], alignment.positions[is_own]
            yield protein, Alignment(rows, positions, alignment.identity)


def _measure_flatness(
    residues: pd.DataFrame,
    measurements: Measurements,
    results: ConditionResults,
    settings: ThermalSettings,
) -> pd.DataFrame:
    predicted = residues.dropna(subset="plddt")
    if predicted.empty:
        return PEPTIDE_FLATNESS.empty()
    plddt = predicted.groupby(["protein", "position"], as_index=False)["plddt"].mean()
    peptides = results.peptides.dropna(subset="start")
    peptides = peptides[peptides["protein"].isin(plddt["protein"].unique())]
    start = peptides["start"].to_numpy(np.intp)
    row, position = expand_ranges(start, peptides["end"].to_numpy(np.intp) - start + 1)
    covered = peptides[["peptide", "protein"]].iloc[row].assign(position=position)
    covered = covered.merge(plddt, how="left", validate="many_to_one")
    mean_plddt = covered.groupby("peptide")["plddt"].mean(skipna=False)

    control, _ = filter_peptides(measurements.select([str(measurements.control)]), settings)
    intensities = pd.DataFrame(control.intensities, index=control.peptides["peptide"])
    intensities = intensities[intensities.index.isin(mean_plddt.index)].T
    profiles = np.log2(intensities.where(intensities > 0)).groupby(control.runs["temperature_c"])
    means = profiles.mean()
    is_complete = means.count() >= max(2, _MIN_SHARE_OF_TEMPERATURES * len(means))
    log2_range = (means.max() - means.min())[is_complete]
    flatness = peptides.assign(
        log2_range=peptides["peptide"].map(log2_range), plddt=peptides["peptide"].map(mean_plddt)
    )
    return PEPTIDE_FLATNESS.conform(flatness.dropna(subset=["log2_range", "plddt"]))


def _summarise_flatness(flatness: pd.DataFrame) -> pd.DataFrame:
    edges = [*PLDDT_BANDS.values(), np.inf]
    band = pd.cut(flatness["plddt"], edges, right=False, labels=list(PLDDT_BANDS))
    ranges = flatness["log2_range"].groupby(band.rename("plddt_band"), observed=False)
    summary = {
        "n_peptides": ranges.size(),
        "log2_range_q1": ranges.quantile(0.25),
        "log2_range_median": ranges.median(),
        "log2_range_q3": ranges.quantile(0.75),
    }
    return FLATNESS_BY_PLDDT.conform(pd.DataFrame(summary).reset_index())
