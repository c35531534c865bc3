from dataclasses import replace

import pytest

from liptp_assets.assay import find_assay
from liptp_assets.simulate.thermal import ThermalSimulation, simulate_thermal
from liptp_assets_tests.thermal.shifts.examples import keep_runs

LIP = simulate_thermal(ThermalSimulation(n_proteins=10)).measurements


def with_peptides(measurements, **columns):
    return replace(measurements, peptides=measurements.peptides.assign(**columns))


def tryptic_only():
    is_kept = (LIP.peptides["trypticity"] == "FT").to_numpy()
    return replace(LIP, peptides=LIP.peptides[is_kept], intensities=LIP.intensities[is_kept])


def at_one_temperature(measurements):
    return keep_runs(measurements, "temperature_c == 37")


@pytest.mark.parametrize(
    ("measurements", "kind"),
    [
        (LIP, "lip"),
        (with_peptides(LIP, trypticity=""), "lip"),
        (with_peptides(LIP, trypticity="FT"), "lip"),
        (tryptic_only(), "tpp"),
        (replace(LIP, is_protein_level=True), "tpp"),
        (at_one_temperature(LIP), "lip"),
        (at_one_temperature(tryptic_only()), "abundance"),
        (at_one_temperature(with_peptides(LIP, trypticity="", peptide="P1.23")), "abundance"),
    ],
    ids=[
        *("half tryptic", "by their ends", "by rising curves", "tryptic and falling", "proteins"),
        *("plain LiP", "plain digest", "no sequences"),
    ],
)
def test_the_assay_is_inferred_unless_it_is_set(measurements, kind):
    assert find_assay(measurements).kind == kind
    assert str(find_assay(measurements, "lip")) == "The assay is LiP: `assay` is set."
