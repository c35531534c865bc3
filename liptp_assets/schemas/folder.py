"""What a dataset folder holds."""

from dataclasses import dataclass, fields
from pathlib import Path


@dataclass(frozen=True)
class FolderContents:
    """A folder's files by their role, each sorted by name.

    Attributes
    ----------
    exports
        Tables of intensities. Several are parts of one experiment.
    annotations
        At most one table that gives each run's condition.
    trypsin_only
        Tables of intensities of a LiP experiment's samples, digested without proteinase K.
    trypsin_only_annotations
        At most one table of their runs, if the annotation does not have them.
    outside_shifts
        Tables of melting shifts that were measured another way, such as DSF or CD.
    ignored
        Every other file and subfolder, with the reason.
    """

    folder: Path
    exports: tuple[Path, ...] = ()
    annotations: tuple[Path, ...] = ()
    fastas: tuple[Path, ...] = ()
    comparisons: tuple[Path, ...] = ()
    pair_results: tuple[Path, ...] = ()
    gene_maps: tuple[Path, ...] = ()
    qc_files: tuple[Path, ...] = ()
    structures: tuple[Path, ...] = ()
    protein_annotations: tuple[Path, ...] = ()
    domains: tuple[Path, ...] = ()
    ignored: tuple[tuple[Path, str], ...] = ()
    trypsin_only: tuple[Path, ...] = ()
    trypsin_only_annotations: tuple[Path, ...] = ()
    outside_shifts: tuple[Path, ...] = ()

    @property
    def by_role(self) -> dict[str, tuple[Path, ...]]:
        """The files in use, under the name of their field."""
        roles = (field.name for field in fields(self) if field.name not in ("folder", "ignored"))
        return {role: getattr(self, role) for role in roles}
