"""The three MS-Numpress encodings (Teleman et al. 2014). Damaged data raise `ValueError`.

They are decoded here because pynumpress aborts the whole process on damaged data.
"""

import numpy as np

from liptp_assets.schemas.measurements import Floats


def decode_linear(data: bytes) -> Floats:
    """A scale, two whole numbers, and each further one's distance from the line of the last two."""
    scale = _scale(data)
    first = np.frombuffer(data[8:16], "<u4").astype(np.int64)
    if len(first) < 2:
        return first / scale
    steps = np.cumsum(np.append(first[1] - first[0], _unpack(data[16:]).view(np.int32)))
    return np.cumsum(np.append(first[0], steps)) / scale


def decode_positive_integers(data: bytes) -> Floats:
    return _unpack(data).astype(np.float64)


def decode_short_logged(data: bytes) -> Floats:
    with np.errstate(over="ignore"):
        return np.expm1(np.frombuffer(data[8:], "<u2") / _scale(data))


def _scale(data: bytes) -> float:
    if len(data) < 8 or not 0 < (scale := float(np.frombuffer(data, ">f8", 1)[0])) < np.inf:
        raise ValueError("no scale")
    return scale


def _unpack(data: bytes) -> np.ndarray:
    """32-bit numbers, each as a head and its low half bytes, the lowest first.

    A head up to 8 counts the leading half bytes that are 0; one above, less 8, those that are 15.
    """
    packed = np.frombuffer(data, np.uint8)
    halves = np.column_stack([packed >> 4, packed & 15]).ravel()
    n_stored = np.where(halves <= 8, 8 - halves, 16 - halves)
    sizes, starts, position = (n_stored + 1).tobytes(), [], 0
    end = len(halves) - (len(halves) > 0 and int(halves[-1]) == 0)  # A last 0 may be padding.
    while position < end:
        starts.append(position)
        position += sizes[position]
    if position > len(halves):
        raise ValueError("the last number is cut short")
    heads, places = np.array(starts, dtype=np.intp)[:, None], np.arange(8, dtype=np.uint32)
    stored = halves.take(heads + 1 + places, mode="clip")
    digits = np.where(places < n_stored[heads], stored, 15 * (halves[heads] > 8))
    return (digits.astype(np.uint32) << 4 * places).sum(axis=1, dtype=np.uint32)
