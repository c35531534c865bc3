"""What liptp observes and never makes: users' files, and which datasets a study has."""

from pathlib import Path

import dagster as dg

from liptp_assets.defs.declaring import SOURCES
from liptp_assets.defs.partitions import DATASETS, STUDIES
from liptp_assets.defs.state import STUDY_MEMBERS
from liptp_assets.schemas.folder import FolderContents

_ROLES = dict.fromkeys(FolderContents(Path()).by_role) | {
    "exports": "The search engine's export, or a tidy or wide table of intensities.",
    "annotations": "The condition, temperature and replicate of each run.",
    "fastas": "The organism's proteome.",
    "comparisons": "The pairs of conditions to compare.",
    "pair_results": "Results of pairwise tests done elsewhere.",
    "gene_maps": "The gene of each protein, for merging across datasets.",
    "qc_files": "MASIC tables or spectra, with identifications.",
    "structures": "PDB or mmCIF files.",
    "protein_annotations": "Sets of proteins, such as GO terms, and numeric features.",
    "domains": "Residue ranges of domains.",
    "trypsin_only": "A LiP experiment's samples, digested without proteinase K.",
    "trypsin_only_annotations": "The condition and replicate of each trypsin-only run.",
    "outside_shifts": "Melting shifts that were measured another way.",
    "all": "Every file in use, as the provenance lists them.",
}
FILES = [
    dg.AssetSpec(
        ["files", role],
        description=description,
        group_name="your_files",
        kinds={"file"},
        partitions_def=DATASETS,
    ).with_io_manager_key(SOURCES)
    for role, description in _ROLES.items()
]
MEMBERS = dg.AssetSpec(
    STUDY_MEMBERS,
    description="The datasets that name this study in their settings and have results.",
    group_name="settings",
    partitions_def=STUDIES,
)
