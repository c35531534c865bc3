"""Large XML files, element by element. No entity is expanded and nothing is fetched."""

import gzip
import os
import re
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias
from xml.parsers import expat

from liptp_assets.errors import InputError
from liptp_assets.readers.text import MAX_FILE_BYTES, check_size, explaining_read_errors

Element: TypeAlias = Any
"""An lxml element."""

XML_ROOTS = {"mzML": ("mzML", "indexedmzML"), "mzXML": ("mzXML", "msRun"), "mzid": ("MzIdentML",)}
"""By the role of the file."""
_GZIP_MARK = b"\x1f\x8b"
_CHUNK_BYTES = 2**16
_MAX_ELEMENT_BYTES = 500 * 10**6


class _RootFoundError(Exception):
    pass


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def stream_elements(path: Path, role: str, tags: Collection[str]) -> Iterator[Element]:
    """The elements with these tags, each as it ends. It is emptied when the next is asked for.

    Name every tag that occurs often, also those of no interest, or they pile up in memory.
    """
    from lxml import etree

    _read_root(path, XML_ROOTS[role])
    parser = etree.XMLPullParser(
        tag=[f"{{*}}{tag}" for tag in tags],
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=True,  # A profile spectrum can exceed the usual limit of 10 MB of text.
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
    )
    bytes_held = 0
    try:
        for chunk in _chunks(path):
            parser.feed(chunk)
            bytes_held += len(chunk)
            for _, element in parser.read_events():
                yield element
                element.clear()
                while (previous := element.getprevious()) is not None and not len(previous):
                    if previous.tag != element.tag:
                        break
                    element.getparent().remove(previous)
                bytes_held = 0
            if bytes_held > _MAX_ELEMENT_BYTES:
                problem = f"an XML element is over the limit of {_MAX_ELEMENT_BYTES / 1e6:.0f} MB"
                raise InputError.at(path, problem, "Check that it is the right file")
        parser.close()
    except etree.XMLSyntaxError as error:
        raise _malformed(path, error.msg, error.lineno) from None


def check_whole(path: Path, role: str) -> None:
    """Refuse a file of another format, or one that is cut short, without parsing it all."""
    root = _read_root(path, XML_ROOTS[role])
    ending = _last_bytes(path).replace(b"\0", b"")  # Which leaves the ASCII of UTF-16.
    if not re.search(rb"</%b\s*>" % re.escape(root.encode()), ending):
        raise _malformed(path, f"it does not end with </{root}>", None)


def _last_bytes(path: Path) -> bytes:
    with explaining_read_errors(path), path.open("rb") as raw:
        if raw.read(2) != _GZIP_MARK:
            raw.seek(max(raw.seek(0, os.SEEK_END) - _CHUNK_BYTES, 0))
            return raw.read()
    return b"".join(deque(_chunks(path), maxlen=2))


def _chunks(path: Path) -> Iterator[bytes]:
    with explaining_read_errors(path), path.open("rb") as raw:
        stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == _GZIP_MARK else raw
        while chunk := stream.read(_CHUNK_BYTES):
            check_size(path, stream.tell(), raw.tell(), MAX_FILE_BYTES)
            yield chunk


def _malformed(path: Path, detail: str, line: int | None) -> InputError:
    problem = f"the XML is cut short or damaged ({detail[:200]})"
    return InputError.at(path, problem, "Copy or convert it again", f"line {line}" if line else "")


def _read_root(path: Path, roots: Sequence[str]) -> str:
    """The name of the root element. Entities can only be declared before it."""

    def on_doctype(*_: object) -> None:
        problem = "the XML has a DOCTYPE, whose entities could expand without bound"
        raise InputError.at(path, problem, "Remove it, or convert the file again")

    def on_root(name: str, _: object) -> None:
        if name.rpartition(":")[2] not in roots:
            problem = f"the XML starts with <{name[:100]}>, not with <{roots[0]}>"
            raise InputError.at(path, problem, "Give the file the ending of its format")
        raise _RootFoundError(name)

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = on_doctype
    parser.StartElementHandler = on_root
    try:
        for chunk in _chunks(path):
            parser.Parse(chunk)
        parser.Parse(b"", True)  # Expat may have put off the last bytes.
        raise _malformed(path, "no element found", None)
    except _RootFoundError as found:
        return str(found)
    except InputError:
        raise
    except expat.ExpatError as error:
        raise _malformed(path, str(error), None) from None
    except (ValueError, LookupError):
        raise InputError.at(path, "the XML's encoding cannot be read", "Save it as UTF-8") from None


@contextmanager
def explaining_values(path: Path, element: Element) -> Iterator[None]:
    """Turn a missing or unreadable value of this element into a message."""
    try:
        yield
    except InputError:
        raise
    except (KeyError, ValueError, OverflowError) as error:
        detail = f"lacks {error}" if isinstance(error, KeyError) else f"is faulty: {error}"
        problem = f"<{local_name(element)}> {detail[:300]}"
        place = f"line {element.sourceline}"
        raise InputError.at(path, problem, "Convert or export the file again", place) from None
