"""The ways in which files name a spectrum."""

import re
from typing import NamedTuple

from liptp_assets.readers.qc.vocabulary import native_id_fields

_NUMBER = r"(\d{1,9})"
_SCAN_ID = re.compile(rf"(?:controllerType=0 controllerNumber=1 )?scan(?:Id)?={_NUMBER}")
_FIELDS = re.compile(r"\w+=\S+(?: +\w+=\S+)*")
_ID_IN_TITLE = re.compile(r'NativeID:\s*"([^"]+)"')
_SCIEX_TITLE = re.compile(r"Locus:\d+\.(\d+)\.(\d+)\.(\d+)\.(\d+)")
_SCAN_IN_TITLE = re.compile(rf'(?i)(?:\bscans?|scan ?number)[=: ]+"?{_NUMBER}\b')
_DTA_NAME = re.compile(rf"(.*?)\.{_NUMBER}\.{_NUMBER}\.\d*(?:\.\d+)?(?:\.dta|\s|$)", re.IGNORECASE)


class Reference(NamedTuple):
    """What a search says of a spectrum: its file and id, and any scan number and title."""

    source: str
    id: str
    scan: str = ""
    title: str = ""

    @property
    def is_whole_file(self) -> bool:
        """As with SEQUEST's DTA files, each of which holds one spectrum."""
        return self.id.startswith("file=")

    @property
    def native_id(self) -> str:
        """The instrument's id, which the title of a peak list may have kept.

        Of spectra that were combined, it is the first one's.
        """
        own = self.id.partition(",")[0]
        if scan_in_id(own) is not None:
            return own
        if kept := _ID_IN_TITLE.search(self.title):
            return kept[1]
        if _FIELDS.fullmatch(self.title):
            fields = {each.partition("=")[0] for each in self.title.split()}
            # Converters add fields to a format of several, as when they merge mobility scans.
            if any(its == fields or (len(its) > 1 and its < fields) for its in native_id_fields()):
                return self.title
        return own

    @property
    def is_compound(self) -> bool:
        """Its id has several counters, so that no single number names the spectrum."""
        native_id = self.native_id
        return native_id.count("=") > 1 and scan_in_id(native_id) is None

    @property
    def stated_scan(self) -> int | None:
        """Of a range of scans, the first."""
        if (scan := scan_in_id(self.native_id)) is not None:
            return scan
        number = re.match(rf"\s*(?:scan=)?{_NUMBER}\b", self.scan)
        return int(number[1]) if number else None

    @property
    def bare_number(self) -> int | None:
        """Comet's scan number, or a position."""
        return int(n[1]) if (n := re.fullmatch(rf"(?:spectrum=)?{_NUMBER}", self.id)) else None

    @property
    def position(self) -> int | None:
        """In the file that was searched, from 0."""
        return int(n[1]) if (n := re.fullmatch(rf"(?:index=)?{_NUMBER}", self.id)) else None

    @property
    def sciex_id(self) -> str:
        found = _SCIEX_TITLE.match(self.title)
        return "sample={} period={} cycle={} experiment={}".format(*found.groups()) if found else ""

    @property
    def titled_scan(self) -> tuple[str, int] | None:
        """The run's name, if the title has one, and the scan."""
        title = self.title or (file_name(self.source) if self.is_whole_file else "")
        if title.startswith("Locus:") or self.is_compound:
            return None
        if (name := _DTA_NAME.match(title)) and int(name[2]) <= int(name[3]):
            return name[1], int(name[2])
        return ("", int(number[1])) if (number := _SCAN_IN_TITLE.search(title)) else None


def file_name(location: str) -> str:
    return re.split(r"[\\/]", location.rstrip("/\\"))[-1]


def scan_in_id(spectrum_id: str) -> int | None:
    """The scan number, in those formats of id that count all scans of a run."""
    return int(match[1]) if (match := _SCAN_ID.fullmatch(spectrum_id.strip())) else None


def normal_id(spectrum_id: str) -> str:
    """Equal for two spellings of one id."""
    spectrum_id = spectrum_id.strip().removeprefix("mzMLid=")
    if (scan := scan_in_id(spectrum_id)) is not None:
        return f"scan={scan}"
    return " ".join(sorted(spectrum_id.split()))
