"""MS-EmpiRe at the ends of a thermal gradient: native state at the cold, aggregation at the hot."""

import numpy as np
import pandas as pd

from liptp_assets.schemas.measurements import EXCLUDED, Floats, Measurements
from liptp_assets.schemas.scores import PeptidePositions
from liptp_assets.schemas.zscores import (
    GRADIENT_END_PEPTIDES,
    GRADIENT_END_PROTEINS,
    GRADIENT_END_TEMPERATURES,
    GradientEndTests,
)
from liptp_assets.settings import Settings
from liptp_assets.settings.zscores import Convention
from liptp_assets.statistics import benjamini_hochberg
from liptp_assets.thermal.exclusions import exclude
from liptp_assets.thermal.filters import filter_peptides
from liptp_assets.thermal.results import identify_peptides
from liptp_assets.zscores.equations import clip, signed_z, two_sided_p
from liptp_assets.zscores.msempire.pair import Pair, PairTest, run_msempire
from liptp_assets.zscores.proteins import index_proteins
from liptp_assets.zscores.validation import find_obstacle, find_runs

_STAGE = "gradient_end_tests"
_N_COLD, _N_HOT = 2, 3
_TITLES = {"native_state": "native-state test", "aggregation": "aggregation test"}


def compare_gradient_ends(
    measurements: Measurements, condition: str, positions: PeptidePositions, settings: Settings
) -> GradientEndTests:
    """Test a condition against the control at the two lowest and the three highest temperatures.

    Each temperature is one MS-EmpiRe pair, whose normalisation takes out what the whole proteome
    shares. A temperature that cannot be tested gives a note, never an error.
    """
    measured, _ = filter_peptides(measurements.against_control(condition), settings.thermal)
    peptides = identify_peptides(measured.peptides, positions)
    codes, proteins = index_proteins(peptides, measured.proteome)
    is_named = (peptides["protein"] != "").to_numpy()
    temperatures = measured.runs["temperature_c"].to_numpy()
    runs = {name: find_runs(measured, name) for name in (str(measured.control), condition)}
    questions, notes = _choose_temperatures(measured)

    tests: dict[str, dict[float, PairTest]] = {}
    for question, chosen in questions.items():
        for temperature in chosen:
            sides = {
                name: measured.intensities[:, columns[temperatures[columns] == temperature]]
                for name, columns in runs.items()
            }
            sides = {name: np.where(is_named[:, None], side, 0) for name, side in sides.items()}
            if obstacle := find_obstacle(sides):
                notes.append(f"No {_TITLES[question]} at {temperature:g} °C: {obstacle[0]}.")
                continue
            control, treated = sides.values()
            found = run_msempire(Pair(control, treated, codes, settings.zscores))
            tests.setdefault(question, {})[temperature] = found
    if tests:
        notes.append(
            "The native-state and aggregation tests compare each protein with the bulk of the "
            "proteome, so they do not see a difference that most proteins share."
        )
    return _tabulate(tests, peptides, proteins, settings.zscores.convention, notes)


def _choose_temperatures(measured: Measurements) -> tuple[dict[str, Floats], list[str]]:
    """The temperatures of each question that this kind of data can answer."""
    temperatures = measured.runs["temperature_c"].to_numpy()
    gradient = np.unique(temperatures)
    questions = {"native_state": gradient[:_N_COLD], "aggregation": gradient[_N_COLD:][-_N_HOT:]}
    notes = []
    if len(gradient) < _N_COLD + _N_HOT:
        notes.append(
            f"With {len(gradient)} temperatures, the aggregation test has "
            f"{len(questions['aggregation'])} instead of {_N_HOT}."
        )
    if not measured.intensities.size:
        return {}, ["No native-state or aggregation test: no peptide passed the filters."]
    if _is_mostly_one(np.fmax.reduce(measured.intensities, axis=1)) and _is_mostly_one(
        1 - np.fmin.reduce(measured.intensities, axis=1)
    ):
        return {}, ["No native-state or aggregation test: the curves were scaled from 0 to 1."]
    if _is_relative(measured.intensities[:, temperatures == gradient[0]]):
        del questions["native_state"]
        notes.append(
            "No native-state test: the values are relative to the lowest temperature, so they are "
            "constant there and any difference in the native state has cancelled."
        )
    return questions, notes


def _is_mostly_one(values: Floats) -> bool:
    return bool(np.isclose(values, 1).mean() > 0.5)


def _is_relative(coldest: Floats) -> bool:
    """Whether most values are one constant, such as 1 or 100%."""
    values = coldest[coldest > 0]
    return bool(values.size > 1 and _is_mostly_one(values / np.median(values)))


def _merge_temperatures(tables: list[pd.DataFrame], convention: Convention) -> pd.DataFrame:
    """Equation 2 for pairs that share no run, by the tables' index."""
    stacked = pd.concat(tables)
    effect, statistic = stacked[["effect", "statistic"]].to_numpy().T
    stacked["z"] = signed_z(effect, two_sided_p(statistic), statistic, convention)
    merged = stacked.groupby(level=0).agg(
        effect=("effect", "mean"), z=("z", "sum"), n_temperatures=("z", "size")
    )
    merged["z"] = clip(merged["z"] / np.sqrt(merged["n_temperatures"]), convention)
    merged["p_value"] = two_sided_p(merged["z"])
    return merged.assign(q_value=benjamini_hochberg(merged["p_value"]))


def _tabulate(
    tests: dict[str, dict[float, PairTest]],
    peptides: pd.DataFrame,
    proteins: pd.DataFrame,
    convention: Convention,
    notes: list[str],
) -> GradientEndTests:
    protein_tables = [GRADIENT_END_PROTEINS.empty()]
    peptide_tables = [GRADIENT_END_PEPTIDES.empty()]
    temperature_rows = []
    is_tested = np.zeros(len(peptides), dtype=bool)
    for question, by_temperature in tests.items():
        found = by_temperature.values()
        merged = _merge_temperatures([test.proteins for test in found], convention)
        protein_tables.append(merged.join(proteins).assign(question=question))
        merged = _merge_temperatures([test.peptides for test in found], convention)
        peptide_tables.append(
            merged.join(peptides[["peptide", "protein"]]).assign(question=question)
        )
        is_tested[merged.index] = True
        temperature_rows += [
            (question, temperature, len(test.peptides), test.offset)
            for temperature, test in by_temperature.items()
        ]
    faults = {
        "no protein is named": (peptides["protein"] == "").to_numpy(),
        "not seen twice in both conditions at an end of the gradient": ~is_tested,
    }
    return GradientEndTests(
        proteins=GRADIENT_END_PROTEINS.conform(pd.concat(protein_tables)),
        peptides=GRADIENT_END_PEPTIDES.conform(pd.concat(peptide_tables)),
        temperatures=GRADIENT_END_TEMPERATURES.conform(
            pd.DataFrame(temperature_rows, columns=GRADIENT_END_TEMPERATURES.names)
        ),
        excluded=exclude(peptides, _STAGE, faults)[1] if tests else EXCLUDED.empty(),
        notes=tuple(notes),
    )
