"""The base64 arrays of mzML and mzXML. A faulty one raises `ValueError`."""

import binascii
import zlib
from collections.abc import Collection

import numpy as np

_MAX_ARRAY_BYTES = 400 * 10**6
_DTYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
_PLAIN, _ZLIB = "MS:1000576", "MS:1000574"


def decode_array(text: str | None, dtype: str, is_compressed: bool, length: int) -> np.ndarray:
    data = binascii.a2b_base64(text or "")
    n_bytes = length * np.dtype(dtype).itemsize
    if not 0 <= n_bytes <= _MAX_ARRAY_BYTES:
        raise ValueError(f"no spectrum has {length:,} values")
    if is_compressed and data:
        try:
            data = zlib.decompressobj().decompress(data, n_bytes + 1)
        except zlib.error:
            raise ValueError("its compressed peaks are damaged") from None
    if length and len(data) != n_bytes:
        raise ValueError(f"its peaks are not the {length:,} values that it announces")
    values = np.frombuffer(data, dtype, length)
    if not np.isfinite(values).all():
        raise ValueError("its peaks hold values that are not finite")
    return values.astype(np.float64)


def decode_described(text: str | None, accessions: Collection[str], length: int) -> np.ndarray:
    """An mzML array, whose type and compression are given as PSI-MS terms."""
    dtype = next((dtype for term, dtype in _DTYPES.items() if term in accessions), None)
    is_numpress = any("MS:1002312" <= term <= "MS:1002314" for term in accessions)
    if dtype is None or is_numpress or not (_PLAIN in accessions or _ZLIB in accessions):
        raise ValueError("its peaks are neither plain nor zlib numbers; turn Numpress off")
    return decode_array(text, dtype, _ZLIB in accessions, length)
