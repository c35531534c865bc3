"""What people call the columns of the tables that they type themselves, best name first."""

from liptp_assets.readers.tables import Field

RUN = (
    *("run", "R.FileName", "file name", "raw file", "run name", "run label", "run id", "file"),
    *("R.Raw File Name", "R.Label", "sample", "sample name", "sample id"),
)
DESIGN = {
    "condition": ("condition", "R.Condition", "treatment", "osmolyte", "compound", "group"),
    "concentration": ("concentration", "compoundConcentration", "conc", "dose"),
    "temperature": (
        *("temperature", "temperature_c", "temp", "temp_c", "R.Temperature"),
        *("temperature deg C", "temp deg C", "temperature celsius", "temperatur"),
    ),
    "replicate": ("replicate", "R.Replicate", "rep", "biological replicate", "BioReplicate"),
    "perturbation": ("perturbation",),
}
VARIABLES = ("variable1", "variable2")
"""Condition and temperature, in either order, in the authors' annotations."""

PROTEIN = (
    *("protein", "protein id", "protein ids", "protein group", "protein groups", "proteins"),
    *("accession", "protein accession", "uniprot", "uniprot id"),
)
PEPTIDE = ("peptide", "stripped sequence", "peptide sequence", "sequence", "peptide id")
GENE = ("gene", "genes", "gene name", "gene names", "gene symbol", "symbol")
INTENSITY = ("intensity", "relAbundance", "relative abundance", "abundance", "quantity")

COMPARISONS = (Field("reference", aliases=("ref",)), Field("test"))
PAIR_RESULTS = (
    *COMPARISONS,
    Field("protein", aliases=PROTEIN),
    Field("effect", "number", ("log2FC", "log2 fold change", "log2 ratio", "logFC")),
    Field("p_value", "number", ("p", "pval")),
    Field("statistic", "number", ("T", "z"), is_required=False),
    Field("reference_replicates", "number", is_required=False),
    Field("test_replicates", "number", is_required=False),
    Field("n_peptides", "number", is_required=False),
    Field("gene", aliases=GENE, is_required=False),
    Field("dataset", is_required=False),
)
GENE_MAP = (Field("protein", aliases=(*PROTEIN, "entry", "from")), Field("gene", aliases=GENE))
