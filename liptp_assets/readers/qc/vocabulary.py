"""The PSI-MS vocabulary, from the copy that psims ships. Nothing is fetched."""

import gzip
import re
from functools import cache
from importlib.resources import files
from typing import Any


@cache
def load_vocabulary() -> Any:
    """As psims's `ControlledVocabulary`. Its own `load_psims` would try the network first."""
    from psims.controlled_vocabulary import ControlledVocabulary

    packed = files("psims.controlled_vocabulary.vendor") / "psi-ms.obo.gz"
    with packed.open("rb") as raw, gzip.open(raw) as text:
        return ControlledVocabulary.from_obo(text, import_resolver=lambda _: None)


@cache
def term_names() -> dict[str, str]:
    """Today's name of each accession. Files hold the name of their day, or none."""
    terms = load_vocabulary().terms
    return {accession: term.name.replace("\\", "") for accession, term in terms.items()}


@cache
def native_id_fields() -> list[frozenset[str]]:
    """The names of the fields in each format of spectrum id."""
    formats = load_vocabulary().terms["MS:1000767"].children
    found = (frozenset(re.findall(r"(\w+)=xsd:", each.definition)) for each in formats)
    return [fields for fields in found if fields]


@cache
def kinds_of(accession: str) -> frozenset[str]:
    """The names of a term and of all terms below it."""
    children = load_vocabulary().terms[accession].children
    return frozenset([term_names()[accession]]).union(*(kinds_of(each.id) for each in children))
