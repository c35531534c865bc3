"""An invented proteome, and the fully and half-tryptic peptides that are measured of it."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from liptp_assets.schemas.measurements import PROTEOME
from liptp_assets.simulate.thermal_design import ThermalSimulation
from liptp_assets.thermal.groups import Indices
from liptp_assets.thermal.positions import find_occurrences

# Roughly the composition of a bacterial proteome, in residues per hundred.
_RESIDUES = np.frombuffer(
    b"AAAAAAAAACDDDDDEEEEEEFFFFGGGGGGGHHIIIIIIKKKKKLLLLLLLLLLMMMNNNNPPPPQQQQRRRRRRSSSSSSTTTTTTVVVVVVVWWYYY",
    dtype=np.uint8,
)
_SHORTEST, _LONGEST = 7, 30
_IRT_PROTEIN = "iRT-Kit_WR_fusion"
_MOST_IRT_PEPTIDES = 11


@dataclass(frozen=True)
class Digest:
    """What is there to be measured.

    Attributes
    ----------
    proteins
        ``protein``, ``gene``, ``source`` (proteome, contaminants or iRT), ``protein_length`` and
        ``boundary``, the last residue of the first domain. The organism's proteins come first.
    peptides
        Sorted by ``peptide``: ``owner`` (row of ``proteins``), ``start``, ``end``, ``digest_type``,
        ``trypticity``, ``is_proteotypic`` and ``accessions``, all proteins that contain it.
    proteome
        `PROTEOME`: the organism's proteins, and paralogues that share peptides with them.
    """

    proteins: pd.DataFrame
    peptides: pd.DataFrame
    proteome: pd.DataFrame


def invent_digest(design: ThermalSimulation, rng: np.random.Generator) -> Digest:
    """Draw proteins and cut peptides from them. In TPP each protein is its own one peptide."""
    if design.is_protein_level:
        return _whole_proteins(design.n_peptides or design.n_proteins)
    n_peptides = design.n_peptides or round(design.n_proteins * design.peptides_per_protein)
    proteins, wanted = _plan_proteins(design, n_peptides, rng)
    stops = np.cumsum(proteins["protein_length"].to_numpy())
    firsts = stops - proteins["protein_length"].to_numpy()
    residues = rng.choice(_RESIDUES, stops[-1])
    residues[firsts] = ord("M")
    text = residues.tobytes().decode()

    candidates = _cut(residues, stops, rng)
    owner = candidates["owner"].to_numpy()
    candidates["start"] = candidates["first"] - firsts[owner] + 1
    candidates["end"] = candidates["stop"] - firsts[owner]
    boundary = proteins["boundary"].to_numpy()[owner]
    in_one_domain = (candidates["end"] <= boundary) | (candidates["start"] > boundary)
    is_half_tryptic = candidates["trypticity"] == "HT"
    is_standard = (proteins["source"] == "iRT").to_numpy()[owner]
    candidates = candidates[in_one_domain & ~(is_standard & is_half_tryptic)]
    peptides = _choose(candidates, wanted, n_peptides, text)

    entries = proteins.assign(sequence=_slices(text, firsts, stops))
    entries = entries[entries["source"] == "proteome"]
    paralogues = _paralogues(peptides[peptides["owner"] < len(entries)], design, rng)
    proteome = pd.concat([entries, paralogues]).sort_values("protein")
    proteome = PROTEOME.conform(proteome.assign(description="Simulated protein"))
    return Digest(proteins, _name_proteins(peptides, proteins, proteome), proteome)


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:06d}" for number in range(1, count + 1)]


def _slices(text: str, firsts: Indices, stops: Indices) -> list[str]:
    return [text[first:stop] for first, stop in zip(firsts.tolist(), stops.tolist(), strict=True)]


def _whole_proteins(count: int) -> Digest:
    names = _numbered("SIM", count)
    proteins = pd.DataFrame({"protein": names, "gene": "", "source": "proteome"})
    peptides = pd.DataFrame({"peptide": names, "accessions": names, "owner": range(count)})
    return Digest(
        proteins.assign(protein_length=np.nan, boundary=np.nan),
        peptides.assign(
            start=np.nan, end=np.nan, digest_type="", trypticity="", is_proteotypic=True
        ),
        PROTEOME.empty(),
    )


def _plan_proteins(
    design: ThermalSimulation, n_peptides: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, NDArray[np.float64]]:
    """The proteins, and about how many peptides each should give."""
    n_own = design.n_proteins
    if design.n_peptides:
        n_own = max(1, round(n_peptides / design.peptides_per_protein))
    n_strangers = design.share_unusable * n_peptides / 2
    n_contaminants = math.ceil(n_strangers / design.peptides_per_protein) if n_strangers >= 2 else 0
    own = rng.gamma(4.0, size=n_own)
    wanted = own / own.sum() * (n_peptides - n_strangers)
    tables = [
        pd.DataFrame({"protein": _numbered("SIM", n_own), "gene": _numbered("sim", n_own)}).assign(
            source="proteome"
        )
    ]
    if n_contaminants:
        n_irt = min(_MOST_IRT_PEPTIDES, n_strangers / 2)
        wanted = np.r_[wanted, [(n_strangers - n_irt) / n_contaminants] * n_contaminants, n_irt]
        names = [*_numbered("CON__SIM", n_contaminants), _IRT_PROTEIN]
        sources = ["contaminants"] * n_contaminants + ["iRT"]
        tables.append(pd.DataFrame({"protein": names, "gene": "", "source": sources}))
    length = (150 + wanted * rng.uniform(12, 24, len(wanted))).astype(int)
    boundary = (length * rng.uniform(0.4, 0.6, len(wanted))).astype(int)
    proteins = pd.concat(tables, ignore_index=True)
    return proteins.assign(protein_length=length, boundary=boundary), wanted


def _cut(residues: NDArray[np.uint8], stops: Indices, rng: np.random.Generator) -> pd.DataFrame:
    """Candidate peptides as slices of all residues. Those of low priority are measured first."""
    is_site = np.r_[True, np.isin(residues, list(b"KR"))]
    is_site[stops] = True
    sites = np.flatnonzero(is_site)
    first, stop = np.r_[sites[:-1], sites[:-2]], np.r_[sites[1:], sites[2:]]
    misses_a_site = np.arange(len(first)) >= len(sites) - 1
    owner = np.searchsorted(stops, first, side="right")
    tryptic = pd.DataFrame({"owner": owner, "first": first, "stop": stop})
    tryptic["priority"] = rng.random(len(first)) * np.where(misses_a_site, 4, 1)
    is_measurable = (
        (stop <= stops[owner]) & (stop - first >= _SHORTEST) & (stop - first <= _LONGEST)
    )
    tryptic = tryptic[is_measurable].assign(digest_type="Specific", trypticity="FT")

    # Proteinase K cuts inside a tryptic peptide. A piece is as likely to be seen as its parent.
    parts = [tryptic]
    parents = tryptic[tryptic["stop"] - tryptic["first"] > _SHORTEST + 1]
    for digest_type, cut_end, inward in (("Specific-N", "stop", -1), ("Specific-C", "first", 1)):
        spare = (parents["stop"] - parents["first"]).to_numpy() - _SHORTEST
        cut = parents[cut_end].to_numpy() + inward * rng.integers(1, spare + 1)
        pieces = parents.assign(**{cut_end: cut}, digest_type=digest_type, trypticity="HT")
        pieces["priority"] += rng.normal(0, 0.1, len(pieces))
        parts.append(pieces[~is_site[cut] & (rng.random(len(pieces)) < 0.7)])
    return pd.concat(parts, ignore_index=True)


def _choose(
    candidates: pd.DataFrame, wanted: NDArray[np.float64], n_peptides: int, text: str
) -> pd.DataFrame:
    """Exactly so many distinct peptides, shared out by ``wanted``, each protein's first ahead."""
    rank = candidates.groupby("owner")["priority"].rank(method="first").to_numpy() - 1
    turn = rank / wanted[candidates["owner"].to_numpy()]
    shortlist = candidates.iloc[np.argsort(turn, kind="stable")[: n_peptides * 11 // 10 + 20]]
    sequences = _slices(text, shortlist["first"].to_numpy(), shortlist["stop"].to_numpy())
    chosen = shortlist.assign(peptide=sequences).drop_duplicates("peptide").head(n_peptides)
    return chosen.sort_values("peptide", ignore_index=True)


def _paralogues(
    peptides: pd.DataFrame, design: ThermalSimulation, rng: np.random.Generator
) -> pd.DataFrame:
    """Unmeasured FASTA entries, each strung together from measured fully tryptic peptides."""
    has_site = peptides["peptide"].str.endswith(("K", "R")) & (peptides["trypticity"] == "FT")
    copied = peptides.loc[has_site & (rng.random(len(peptides)) < design.share_unusable / 2)]
    strings = copied["peptide"].groupby(np.arange(len(copied)) // 20).sum()
    names = _numbered("SIMP", len(strings))
    return pd.DataFrame({"protein": names, "gene": "", "sequence": [f"MK{s}" for s in strings]})


def _name_proteins(
    peptides: pd.DataFrame, proteins: pd.DataFrame, proteome: pd.DataFrame
) -> pd.DataFrame:
    """Search the FASTA as a search engine would, since short peptides also recur by chance."""
    hits = find_occurrences(peptides["peptide"], proteome["sequence"])
    own = proteins["protein"].array.take(peptides["owner"].to_numpy())
    found = proteome["protein"].array.take(hits.sequence_index)
    others = pd.DataFrame({"row": hits.peptide_index, "protein": found})
    others = others[found != own.take(hits.peptide_index)].drop_duplicates()
    also_in = (";" + others["protein"]).groupby(others["row"]).sum()
    also_in = also_in.reindex(peptides.index).astype("str").fillna("")
    named = peptides.assign(accessions=own + also_in, is_proteotypic=also_in == "")
    return named.drop(columns=["first", "stop", "priority"])
