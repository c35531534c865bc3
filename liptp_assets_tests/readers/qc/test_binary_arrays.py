import base64
import zlib
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pynumpress
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from liptp_assets.readers.qc import numpress
from liptp_assets.readers.qc.binary_arrays import decode_array
from liptp_assets.readers.qc.spectra import read_spectra
from liptp_assets_tests.readers.qc.xml_files import spectrum, write_mzml

SEEDED = settings(derandomize=True, deadline=None, max_examples=100)
ENCODERS = {
    "linear": lambda x: pynumpress.encode_linear(x, pynumpress.optimal_linear_fixed_point(x)),
    "pic": pynumpress.encode_pic,
    "slof": lambda x: pynumpress.encode_slof(x, pynumpress.optimal_slof_fixed_point(x)),
}
DECODERS = {
    "linear": numpress.decode_linear,
    "pic": numpress.decode_positive_integers,
    "slof": numpress.decode_short_logged,
}


def zstd(data):
    return pa.compress(bytes(data), "zstd", asbytes=True)


@pytest.mark.parametrize("kind", ENCODERS)
@SEEDED
@given(st.lists(st.floats(0, 1e9) | st.floats(0, 20), min_size=2, max_size=40))
def test_numpress_is_decoded_as_its_reference_library_does(kind, values):
    encoded = ENCODERS[kind](np.array([*values, 100.0]))
    expected = getattr(pynumpress, f"decode_{kind}")(encoded)
    np.testing.assert_allclose(DECODERS[kind](encoded.tobytes()), expected, 1e-12, 1e-12)


@SEEDED
@given(st.binary(max_size=40), st.sampled_from(list(DECODERS.values())))
def test_any_bytes_give_numbers_or_a_value_error(data, decode):
    with suppress(ValueError):
        assert decode(np.array(100, ">f8").tobytes() + data).dtype == np.float64


@pytest.mark.parametrize(
    ("encode", "terms"),
    [
        (np.ndarray.tobytes, ["MS:1000576"]),
        (lambda x: zstd(x.tobytes()), ["MS:1003780"]),
        (lambda x: zstd(x.view("u1").reshape(-1, 8).T.tobytes()), ["MS:1003781"]),
        (ENCODERS["linear"], ["MS:1002312"]),
        (ENCODERS["pic"], ["MS:1002313"]),
        (lambda x: zlib.compress(ENCODERS["slof"](x)), ["MS:1002748"]),
        (lambda x: zlib.compress(ENCODERS["linear"](x)), ["MS:1002312", "MS:1000574"]),
        (lambda x: zstd(ENCODERS["linear"](x)), ["MS:1003783"]),
    ],
)
def test_compressions(encode, terms, tmp_path):
    def pack(values):
        return bytes(encode(np.array(values, float))) if values else b"", terms

    peaks = [{400: 10, 500: 20, 600: 80}, {400: 7}, {}]
    spectra = [spectrum(f"scan={i}", i, its, pack=pack) for i, its in enumerate(peaks)]
    scans = read_spectra(write_mzml(tmp_path / "a.mzML", spectra)).scans
    expected = [[110, 4, 3], [7, 1, 1], [0, 0, 0]]
    np.testing.assert_allclose(
        scans[["total_intensity", "signal_to_noise", "n_peaks"]], expected, rtol=1e-3, atol=1e-12
    )


@pytest.mark.parametrize(("pack", "name"), [(zlib.compress, "zlib"), (zstd, "zstd")])
def test_an_array_is_not_unpacked_beyond_its_length(pack, name):
    text = base64.b64encode(pack(bytes(10**7))).decode()
    with pytest.raises(ValueError, match="not the 3 values"):
        decode_array(text, "<f8", [f"{name} compression"], 3)
