"""A simulated thermal experiment as the files that a lab would have."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from liptp_assets.errors import InputError
from liptp_assets.schemas.measurements import Measurements
from liptp_assets.simulate.tables import write_table
from liptp_assets.simulate.thermal_design import ThermalSimulation

LABEL = "SIMULATED.txt"
_EXPORT, _ANNOTATION, _FASTA = "export.tsv", "annotation.csv", "proteome.fasta"
_FASTA_WIDTH = 60


def write_dataset(
    folder: Path,
    design: ThermalSimulation,
    measurements: Measurements,
    digest_types: pd.Series,
    truth: Mapping[str, pd.DataFrame],
) -> None:
    """A Spectronaut long export with its annotation and FASTA; for TPP, one tidy table.

    An earlier simulation is replaced, but never a file of the same name that may be real data.
    """
    _clear(folder)
    (folder / LABEL).write_text(
        "SIMULATED thermal profiling data: nothing in this folder was measured.\n"
        "The planted effects are in truth/. The design was:\n\n"
        f"{design.model_dump_json(indent=2)}\n",
        encoding="utf-8",
    )
    for name, table in truth.items():
        write_table(table, folder / "truth" / f"planted_{name}.tsv", separator="\t")
    if measurements.is_protein_level:
        tidy = measurements.to_frame().rename(columns={"temperature_c": "temperature"})
        columns = ["protein", "condition", "replicate", "temperature", "intensity"]
        write_table(tidy[columns], folder / _EXPORT, separator="\t")
        return

    annotation = measurements.runs[["run", "condition", "temperature_c", "replicate"]]
    names = {"run": "R.FileName", "temperature_c": "temperature"}
    write_table(annotation.rename(columns=names), folder / _ANNOTATION)
    with (folder / _FASTA).open("w", encoding="utf-8", newline="\n") as fasta:
        fasta.writelines(_fasta_lines(measurements.proteome))
    with (folder / _EXPORT).open("wb") as export:
        options = pyarrow.csv.WriteOptions(
            include_header=False, delimiter="\t", quoting_style="none"
        )
        for rows in _export_by_run(measurements, digest_types):
            if export.tell() == 0:
                export.write(("\t".join(rows.column_names) + "\n").encode())
            pyarrow.csv.write_csv(rows, export, options)


def _clear(folder: Path) -> None:
    in_the_way = [folder / name for name in (_EXPORT, _ANNOTATION, _FASTA)]
    in_the_way = [path for path in in_the_way if path.exists()]
    if in_the_way and not (folder / LABEL).exists():
        problem = "is there already and is not labelled as simulated"
        raise InputError.at(in_the_way[0], problem, "Simulate into a new folder")
    try:
        (folder / "truth").mkdir(parents=True, exist_ok=True)
        for path in in_the_way:
            path.unlink()
    except OSError as error:
        problem = f"cannot be written to ({error.strerror})"
        raise InputError.at(folder, problem, "Simulate into another folder") from None


def _fasta_lines(proteome: pd.DataFrame) -> Iterator[str]:
    for protein, gene, description, sequence in proteome.itertuples(index=False):
        gene_field = f" GN={gene}" if gene else ""
        yield f">sp|{protein}|{protein}_SIMUL {description} OS=Simulated organism{gene_field}\n"
        for first in range(0, len(sequence), _FASTA_WIDTH):
            yield sequence[first : first + _FASTA_WIDTH] + "\n"


def _export_by_run(measurements: Measurements, digest_types: pd.Series) -> Iterator[pa.Table]:
    peptides = measurements.peptides
    origins = [peptides["is_irt"], peptides["is_contaminant"]]
    identities = pa.table(
        {
            "PG.FastaFiles": np.select(origins, ["iRT", "contaminants"], default="proteome"),
            "PG.ProteinAccessions": peptides["protein"],
            "PG.Genes": peptides["gene"],
            "PEP.IsProteotypic": np.where(peptides["is_proteotypic"], "True", "False"),
            "PEP.StrippedSequence": peptides["peptide"],
            "PEP.DigestType - [Trypsin/P]": peptides["peptide"].map(digest_types),
        }
    )
    precursors = measurements.precursors
    precursors_of_run = precursors.groupby("run_index").indices
    for index, run in enumerate(measurements.runs["run"]):
        seen = np.flatnonzero(~np.isnan(measurements.intensities[:, index]))
        columns = {"PEP.Quantity": measurements.intensities[seen, index]}
        if not precursors.empty:
            eluted = precursors.iloc[precursors_of_run.get(index, [])]
            eluted = eluted.set_index("peptide_index").reindex(seen)
            columns["FG.Charge"] = eluted["charge"]
            columns["FG.PrecMz"] = eluted["mz"]
            columns["EG.ApexRT"] = eluted["retention_time_min"]
            columns["EG.FWHM"] = (eluted["peak_width_s"] / 60).round(6)
        rows = identities.take(seen).add_column(0, "R.FileName", pa.repeat(run, len(seen)))
        for name, values in columns.items():
            rows = rows.append_column(name, pa.array(values, from_pandas=True))
        yield rows
