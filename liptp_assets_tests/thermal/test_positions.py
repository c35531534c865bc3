import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from liptp_assets.thermal.positions import find_occurrences, locate_peptides
from liptp_assets_tests.thermal.score_inputs import make_measurements, reasons

TEXTS = st.lists(st.text("AKé\n", max_size=6), max_size=6)


@given(TEXTS, TEXTS)
def test_occurrences_equal_a_plain_search(peptides, sequences):
    expected = [
        [row, entry, first + 1, first + len(peptide)]
        for row, peptide in enumerate(peptides)
        for entry, sequence in enumerate(sequences)
        for first in range(len(sequence))
        if peptide and sequence.startswith(peptide, first)
    ]
    assert np.transpose(find_occurrences(peptides, sequences)).tolist() == expected


def test_only_a_single_occurrence_gives_a_position():
    profiles = dict.fromkeys(["MCDK", "GHR", "DKAA", "AAA", "EFK", "EFKMW"], range(6))
    located = locate_peptides(
        make_measurements(profiles, fasta={"X": "MCDKAAAAEFK", "Y": "MWEFKGHR"})
    )
    assert located.positions.to_numpy().tolist() == [
        ["DKAA", "X", 3, 6, 11],
        ["GHR", "Y", 6, 8, 8],
        ["MCDK", "X", 1, 4, 11],
    ]
    assert reasons(located.excluded) == {
        "AAA": "more than once in its protein",
        "EFK": "in several proteins of the FASTA",
        "EFKMW": "in no protein of the FASTA",
    }


def test_protein_level_data_has_no_positions_and_loses_nothing():
    located = locate_peptides(
        make_measurements({"A": range(6)}, fasta={"X": "A"}, is_protein_level=True)
    )
    assert located.positions.empty and located.excluded.empty and located.unplaced.empty
