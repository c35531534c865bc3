"""The formats of exports, as data. Vendors' column names end here."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from liptp_assets.readers import column_names as names
from liptp_assets.readers.files.layout import ROW_NAMES, Layout

Aliases = Mapping[str, tuple[str, ...]]
"""Per role, the names that its column may have, best first."""


@dataclass(frozen=True)
class Format:
    """One kind of export.

    Attributes
    ----------
    shape
        `long` has a row per run. The others have columns per run, whose names end in the quantity
        (`suffixed`), start with it (`prefixed`) or are just the run (`plain`).
    texts, numbers
        The columns other than the quantity.
    quantities
        The columns of intensities, best first.
    per_unit
        What a number is multiplied by to give our unit.
    q_values
        Columns that must not exceed `[input] max_q_value`.
    """

    name: str
    shape: Literal["long", "suffixed", "prefixed", "plain"]
    texts: Aliases
    quantities: tuple[str, ...] = ()
    numbers: Aliases = field(default_factory=dict)
    per_unit: Mapping[str, float] = field(default_factory=dict)
    q_values: tuple[str, ...] = ()
    is_vendor: bool = True

    @property
    def column_names(self) -> list[str]:
        groups = [*self.texts.values(), *self.numbers.values(), self.quantities]
        return [name for group in groups for name in group]


DIGEST_TYPE = "PEP.DigestType"
"""The enzymes of the search follow it."""
IS_IMPUTED = "EG.IsImputed"
_SPECTRONAUT_MODIFIED = ("EG.ModifiedSequence", "EG.ModifiedPeptide", "FG.LabeledSequence")
_SPECTRONAUT_IDENTITY = {
    "peptide": (
        *("PEP.StrippedSequence", "EG.StrippedSequence", *_SPECTRONAUT_MODIFIED),
        *("EG.PrecursorId", "PEP.GroupingKey"),
    ),
    "protein": ("PG.ProteinGroups", "PG.ProteinAccessions", "PG.UniProtIds", "PG.Genes"),
    "gene": ("PG.Genes",),
    "precursor": ("EG.PrecursorId", "FG.Id"),
    "modified_peptide": _SPECTRONAUT_MODIFIED,
    "charge": ("FG.Charge",),
    "trypticity": (f"{DIGEST_TYPE} - [Trypsin/P]",),
    "is_proteotypic": ("PEP.IsProteotypic", "EG.IsProteotypic"),
    "fasta_files": ("PG.FastaFiles", "PG.FastaFile"),
    "is_decoy": ("EG.IsDecoy",),
}
_SPECTRONAUT_RUN = ("R.FileName", "R.Raw File Name", "R.Label")
_PIVOT_COLUMN = re.compile(r".+[\W_](?:PG|PEP|EG|FG)[\W_][a-z]{2}", re.IGNORECASE)
SPECTRONAUT = Format(
    "Spectronaut report",
    "long",
    {
        **_SPECTRONAUT_IDENTITY,
        **names.DESIGN,
        "run": (*_SPECTRONAUT_RUN, "run"),
        "is_imputed": (IS_IMPUTED,),
    },
    quantities=(
        *("PEP.Quantity", "PEP.MS2Quantity", "EG.TotalQuantity (Settings)", "FG.Quantity"),
        *("FG.MS2Quantity", "FG.MS2RawQuantity", "PEP.MS1Quantity", "FG.MS1Quantity"),
        *("PG.Quantity", "PG.MS2Quantity"),
    ),
    numbers={
        "mz": ("FG.PrecMz",),
        "retention_time_min": ("EG.ApexRT",),
        "peak_width_s": ("EG.FWHM",),
    },
    per_unit={"peak_width_s": 60},
)
SPECTRONAUT_PIVOT = replace(
    SPECTRONAUT, name="Spectronaut pivot report", shape="suffixed", texts=_SPECTRONAUT_IDENTITY
)
DIANN = Format(
    "DIA-NN report",
    "long",
    {
        "run": ("Run", "File.Name"),
        "peptide": ("Stripped.Sequence", "Modified.Sequence"),
        "protein": ("Protein.Group", "Protein.Ids"),
        "gene": ("Genes",),
        "precursor": ("Precursor.Id",),
        "modified_peptide": ("Modified.Sequence",),
        "charge": ("Precursor.Charge",),
        "is_proteotypic": ("Proteotypic",),
        "is_decoy": ("Decoy",),
        "channel": ("Channel",),
    },
    quantities=("Precursor.Quantity", "Precursor.Normalised"),
    numbers={"mz": ("Precursor.Mz",), "retention_time_min": ("RT",), "peak_width_s": ("FWHM",)},
    per_unit={"peak_width_s": 60},
    q_values=("Q.Value", "Global.Q.Value", "Lib.Q.Value", "Global.PG.Q.Value", "Lib.PG.Q.Value"),
)
FRAGPIPE = Format(
    "FragPipe table",
    "suffixed",
    {
        "peptide": ("Peptide Sequence", "Sequence"),
        "protein": ("Protein", "Protein ID"),
        "gene": ("Gene", "Gene Names"),
        "precursor": ("Compensation Voltage",),  # With FAIMS an ion has a row per voltage.
        "modified_peptide": ("Modified Sequence",),
        "charge": ("Charge",),
        "other_proteins": ("Mapped Proteins",),
    },
    quantities=("Intensity", "Razor Intensity", "Total Intensity", "MaxLFQ Intensity"),
    numbers={"mz": ("M/Z",), "retention_time_min": ("Apex Retention Time",)},
    per_unit={"retention_time_min": 1 / 60},
)
MAXQUANT = Format(
    "MaxQuant peptides.txt",
    "prefixed",
    {
        "peptide": ("Sequence",),
        "protein": ("Leading razor protein", "Proteins"),
        "gene": ("Gene names",),
        "is_proteotypic": ("Unique (Proteins)",),
        "is_decoy": ("Reverse", "Decoy"),
        "is_contaminant": ("Potential contaminant", "Contaminant"),
    },
    quantities=("Intensity", "LFQ intensity"),
)
TPP = Format(
    "TPP table",
    "prefixed",
    {"protein": (*names.PROTEIN, "gene_name", "uniqueID"), "gene": ("gene_name",)},
    quantities=("rel_fc", "norm_rel_fc", "signal_sum"),
)
AUTHORS = Format(
    "table of the authors' scripts",
    "long",
    {"peptide": ("uniqueID",), "condition": ("condition",), "temperature": ("x",)},
    quantities=("y",),
    is_vendor=False,
)
_TYPED_IDENTITY = {
    "protein": (*names.PROTEIN, *_SPECTRONAUT_IDENTITY["protein"], "uniqueID", *names.GENE),
    "peptide": names.PEPTIDE,
    "gene": names.GENE,
    "precursor": ("precursor", "precursor id"),
    "trypticity": ("trypticity",),
    "is_proteotypic": ("is_proteotypic", "proteotypic"),
}
# A table that was reshaped from a Spectronaut report keeps some of its names.
_OWN_IDENTITY = {
    role: (*_TYPED_IDENTITY.get(role, ()), *aliases)
    for role, aliases in _SPECTRONAUT_IDENTITY.items()
    if role not in ("modified_peptide", "charge")
}
TIDY = Format(
    "tidy table",
    "long",
    {**_OWN_IDENTITY, **names.DESIGN, "run": names.RUN, "dataset": ("dataset",)},
    quantities=names.INTENSITY,
    is_vendor=False,
)
WIDE = Format(
    "wide table",
    "plain",
    {**_OWN_IDENTITY, "protein": (*_OWN_IDENTITY["protein"], ROW_NAMES)},
    is_vendor=False,
)
SIDE_TABLES = re.compile(
    r"first-pass|\.(?:pr|pg|gg|unique_genes)_matrix\.|conditionsetup|\bsdrf\."
    r"|^(?:msstats|experiment_annotation|evidence|msms|proteingroups)\.",
    re.IGNORECASE,
)
"""Names of what search engines write beside their main table, and which could pass for input."""
FORMATS = (SPECTRONAUT, DIANN, FRAGPIPE, MAXQUANT, TPP, AUTHORS, TIDY, WIDE)


def find_vendor_format(layout: Layout) -> Format | None:
    """The format whose marks the header bears, even if it lacks a needed column."""

    def count(*aliases: str) -> int:
        return sum(layout.find(alias) is not None for alias in aliases)

    if count("Precursor.Id", "Stripped.Sequence") and count("Q.Value", *DIANN.quantities):
        return DIANN
    identity = [name for group in _SPECTRONAUT_IDENTITY.values() for name in group]
    if count(*identity, *SPECTRONAUT.quantities):
        if count(*_SPECTRONAUT_RUN, *SPECTRONAUT.quantities):
            return SPECTRONAUT
        if any(map(_PIVOT_COLUMN.match, layout.names)):
            return SPECTRONAUT_PIVOT
    if count("Sequence") and count("Leading razor protein", "Unique (Proteins)"):
        return MAXQUANT if not count("Raw file", "Modifications") else None
    has_counts = any(key.endswith("spectralcount") for key in layout.keys)
    if count("Protein", "Protein ID") == 2 and (has_counts or count("Entry Name")):
        return FRAGPIPE
    if any(re.match(r"(norm)?relfc\d", key) for key in layout.keys):
        return TPP
    return AUTHORS if count("uniqueID", "x", "y") == 3 else None
