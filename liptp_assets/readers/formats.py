"""The formats of exports, as data. Vendors' column names end here."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from liptp_assets.readers import column_names as names
from liptp_assets.readers.layout import Layout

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
    "trypticity": ("PEP.DigestType - [Trypsin/P]", "PEP.DigestType - [Trypsin]", "PEP.DigestType"),
    "is_proteotypic": ("PEP.IsProteotypic",),
    "fasta_files": ("PG.FastaFiles",),
    "is_decoy": ("EG.IsDecoy",),
}
SPECTRONAUT = Format(
    "Spectronaut report",
    "long",
    {
        **_SPECTRONAUT_IDENTITY,
        **names.DESIGN,
        "run": ("R.FileName", "R.Raw File Name", "R.Label", "run"),
        "is_imputed": ("EG.IsImputed",),
    },
    quantities=(
        *("PEP.Quantity", "PEP.MS2Quantity", "EG.TotalQuantity (Settings)", "FG.Quantity"),
        *("FG.MS2Quantity", "PEP.MS1Quantity", "PG.Quantity", "PG.MS2Quantity"),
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
_OWN_IDENTITY = {
    "protein": (*names.PROTEIN, "uniqueID", *names.GENE),
    "peptide": names.PEPTIDE,
    "gene": names.GENE,
    "precursor": ("precursor", "precursor id"),
    "trypticity": ("trypticity",),
    "is_proteotypic": ("is_proteotypic", "proteotypic"),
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
    {**_OWN_IDENTITY, "protein": (*_OWN_IDENTITY["protein"], "id")},
    is_vendor=False,
)
FORMATS = (SPECTRONAUT, DIANN, FRAGPIPE, MAXQUANT, TPP, AUTHORS, TIDY, WIDE)


def find_vendor_format(layout: Layout) -> Format | None:
    """The format whose marks the header bears, even if it lacks a needed column."""

    def count(*aliases: str) -> int:
        return sum(layout.find(alias) is not None for alias in aliases)

    if count("Precursor.Id", "Stripped.Sequence") and count("Q.Value", *DIANN.quantities):
        return DIANN
    identity = [name for group in _SPECTRONAUT_IDENTITY.values() for name in group]
    if count(*identity, *SPECTRONAUT.quantities):
        is_long = count(*SPECTRONAUT.texts["run"], *SPECTRONAUT.quantities)
        return SPECTRONAUT if is_long else SPECTRONAUT_PIVOT
    if count("Sequence") and count("Leading razor protein", "Unique (Proteins)"):
        return MAXQUANT if not count("Raw file", "Modifications") else None
    has_counts = any(key.endswith("spectralcount") for key in layout.keys)
    if count("Protein", "Protein ID") == 2 and (has_counts or count("Entry Name")):
        return FRAGPIPE
    if any(key.startswith(("relfc", "normrelfc")) for key in layout.keys):
        return TPP
    return AUTHORS if count("uniqueID", "x", "y") == 3 else None
