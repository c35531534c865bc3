"""FASTA files as the proteome."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from liptp_assets.errors import InputError
from liptp_assets.readers.files.text import read_text
from liptp_assets.readers.identifiers import accession, is_decoy
from liptp_assets.schemas.measurements import PROTEOME

_GENE = re.compile(r"(?:\bGN=|\[gene=|\bgene_symbol:)([^\s\]]+)")
_FIRST_TAG = re.compile(r"\s(?:[A-Z]{2}=|\[\w+=)")
_NOT_RESIDUES = str.maketrans("", "", " \t\n\xa0\x1a0123456789-")


def read_proteome(paths: Sequence[Path]) -> pd.DataFrame:
    """The entries of all files (`PROTEOME`), without decoys. A repeated entry counts once."""
    entries: dict[str, tuple[str, str, str, str]] = {}
    for path in paths:
        for header, sequence in _read_entries(path):
            name, _, description = header.partition(" ")
            if is_decoy(name):
                continue
            gene = _GENE.search(description)
            title = _FIRST_TAG.split(f" {description}", 1)[0].strip()
            entry = (accession(name), gene[1] if gene else "", title, sequence)
            earlier = entries.get(entry[0], entry)
            if earlier[3] != sequence:
                problem = f"two different sequences are called `{entry[0]}`"
                raise InputError.at(path, problem, "Start each header with a name of its own")
            entries[entry[0]] = max(earlier, entry)
    return PROTEOME.conform(pd.DataFrame(sorted(entries.values()), columns=PROTEOME.names))


def _read_entries(path: Path) -> Iterator[tuple[str, str]]:
    """pyfaidx needs even lines and writes an index, so it gets a clean copy elsewhere."""
    import pyfaidx

    text = re.sub(r"\n[ \t]*[;#].*", "", "\n" + read_text(path))
    preamble, *records = re.split(r"\n[ \t]*>", text)
    if not records:
        problem = "no line starts with `>`" if preamble.strip() else "the file is empty"
        raise InputError.at(path, problem, "Use the protein FASTA of the search")
    headers: list[str] = []
    with TemporaryDirectory(prefix="liptp-") as folder:
        copy = Path(folder, "proteome.fasta")
        with copy.open("w", encoding="ascii", newline="\n") as file:
            for record in records:
                header, _, lines = record.partition("\n")
                if sequence := _clean_sequence(path, header, lines):
                    file.write(f">{len(headers)}\n{sequence}\n")
                    headers.append(" ".join(header.split()))
        if not headers:
            raise InputError.at(path, "no entry has a sequence", "Copy the file again")
        with pyfaidx.Faidx(str(copy), as_raw=True) as fasta:
            entries = (fasta.from_file(name, 1, own.rlen) for name, own in fasta.index.items())
            yield from zip(headers, entries, strict=True)


def _clean_sequence(path: Path, header: str, lines: str) -> str:
    if (plain := lines.replace("\n", "")).isascii() and plain.encode().isalpha():
        return plain.upper()
    # A stop inside the sequence keeps its place, so that later positions stay right.
    sequence = lines.translate(_NOT_RESIDUES).upper().rstrip("*.").replace("*", "X")
    if sequence and not (sequence.isascii() and sequence.isalpha()):
        problem = f"`{re.sub('[A-Z]', '', sequence)[0]}` is no amino acid"
        mend = "Correct the sequence, and start each header on a line of its own"
        raise InputError.at(path, problem, mend, f"entry `{header[:40]}`")
    return sequence
