"""The base64 arrays of mzML and mzXML. A faulty one raises `ValueError`.

pyteomics would unpack them without a limit, and read an unknown compression as plain numbers.
"""

import binascii
import zlib
from collections.abc import Callable, Collection

import numpy as np
import pyarrow as pa

from liptp_assets.readers.qc import numpress
from liptp_assets.schemas.measurements import Floats

_MAX_VALUES = 50 * 10**6  # Far above any spectrum, and still only 400 MB.
_NUMPRESS: dict[str, Callable[[bytes], Floats]] = {
    "MS-Numpress linear prediction compression": numpress.decode_linear,
    "MS-Numpress positive integer compression": numpress.decode_positive_integers,
    "MS-Numpress short logged float compression": numpress.decode_short_logged,
}
_ZLIB = {"zlib compression", "truncation and zlib compression"}
_SHUFFLED = "byte-shuffled zstd compression"
_ZSTD = {"zstd compression", _SHUFFLED}


def decode_array(text: str, dtype: str, compressions: Collection[str], length: int) -> Floats:
    """``compressions`` are names of PSI-MS terms. Older files give Numpress and zlib as two."""
    steps = {step for name in compressions for step in name.split(" followed by ")}
    if unknown := sorted(steps - {"no compression", *_NUMPRESS, *_ZLIB, *_ZSTD}):
        raise ValueError(f"its peaks have `{unknown[0]}`, which liptp cannot read; choose zlib")
    if not 0 <= length <= _MAX_VALUES:
        raise ValueError(f"no spectrum has {length:,} values")
    if not length:
        return np.empty(0)
    try:
        values = _decode(binascii.a2b_base64(text), np.dtype(dtype), steps, length)
    except (ValueError, OSError, zlib.error):
        raise ValueError(f"its peaks are damaged ({', '.join(sorted(steps))})") from None
    if len(values) != length:
        raise ValueError(f"its peaks are not the {length:,} values that it announces")
    if not np.isfinite(values).all():
        raise ValueError("its peaks hold values that are not finite")
    return values.astype(np.float64)


def _decode(data: bytes, dtype: np.dtype, steps: set[str], length: int) -> np.ndarray:
    limit = 8 * (length + 3)  # Room for a Numpress header, and to see that there are too many.
    if steps & _ZLIB:
        data = zlib.decompressobj().decompress(data, limit)
    elif steps & _ZSTD:
        data = pa.CompressedInputStream(pa.BufferReader(data), "zstd").read(limit)
    for name in steps & _NUMPRESS.keys():
        return _NUMPRESS[name](data[:limit])
    if _SHUFFLED in steps:
        data = np.frombuffer(data, np.uint8).reshape(dtype.itemsize, -1).T.tobytes()
    return np.frombuffer(data, dtype)
