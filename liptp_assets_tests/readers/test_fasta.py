import gzip

import pytest

from liptp_assets.errors import InputError
from liptp_assets.readers.fasta import read_proteome
from liptp_assets_tests.readers.small_dataset import FASTA, write

SAVED = {
    "CRLF": FASTA.replace("\n", "\r\n"),
    "uneven lines": FASTA.replace("MKAAGDELFKLL", "MKA\nAGDELFK\n\nL L\n").rstrip(),
    "lower case and stops": FASTA.replace("MRGGHHIMNAAK", "mrgghhimnaak*"),
    "gzip": gzip.compress(FASTA.encode()),
    "UTF-16": FASTA.encode("utf-16"),
    "remarks, repeats and decoys": f";made up\n{FASTA}{FASTA}>rev_sp|P00002|TWO_SIM\nKAANM\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_proteome_and_no_index(tmp_path, way):
    write(tmp_path, {"a.fasta": SAVED[way]})
    assert read_proteome([tmp_path / "a.fasta"]).to_numpy().tolist() == [
        ["P00001", "one", "First protein", "MKAAGDELFKLLTSEQWRAA"],
        ["P00002", "NA", "Second protein", "MRGGHHIMNAAK"],
    ]
    assert [path.name for path in tmp_path.iterdir()] == ["a.fasta"]


def test_other_headers_and_inner_stops(tmp_path):
    write(tmp_path, {"a.fa": ">wasp|7\tvenom [gene=vn]\nMK*AA\n>contam_sp|P1|X\nMM\n>none\n"})
    assert read_proteome([tmp_path / "a.fa"]).to_numpy().tolist() == [
        ["contam_P1", "", "", "MM"],
        ["wasp|7", "vn", "venom", "MKXAA"],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("MKAA\n", "no line starts with `>`"),
        (">a\n", "no entry has a sequence"),
        (">a\nMK\n>a\nMR\n", "two different sequences are called `a`"),
        (">a\nMK>b\nMR\n", "entry `a`: `>` is no amino acid"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_proteome([write(tmp_path, {"a.fasta": text}) / "a.fasta"])
