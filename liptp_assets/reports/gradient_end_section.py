"""The part of a condition's report on the native state, aggregation and precipitation."""

import pandas as pd

from liptp_assets.reports import charts, palette
from liptp_assets.reports.blocks import Axis, Block, Chart, Listing, Section, list_columns
from liptp_assets.schemas.analyses import PRECIPITATORS, ConditionDiagnostics, ConditionInputs
from liptp_assets.schemas.zscores import GRADIENT_END_PEPTIDES, GRADIENT_END_PROTEINS

_QUESTIONS = {
    "native_state": ("Native state", "The two lowest temperatures: structure or abundance."),
    "aggregation": ("Aggregation", "The three highest temperatures."),
}
_NOT_TESTED = "The data allow no such test. The text above says why. "


def describe_gradient_ends(inputs: ConditionInputs, diagnostics: ConditionDiagnostics) -> Section:
    ends, settings = inputs.gradient_ends, inputs.settings.report
    proteins = ends.proteins if ends else GRADIENT_END_PROTEINS.empty()
    effect = Axis(f"log2 fold change against {inputs.scaled.control}")
    blocks: list[Block] = [
        charts.volcano(
            title,
            proteins[proteins["question"] == question],
            effect,
            settings,
            span=4,
            caption=caption,
            empty=_NOT_TESTED,
        )
        for question, (title, caption) in _QUESTIONS.items()
    ]
    blocks.append(_native_differences(diagnostics.native_differences, inputs))
    if ends and len(proteins):
        listing = Listing(
            "Proteins at the ends of the gradient",
            list_columns(GRADIENT_END_PROTEINS, proteins.sort_values("p_value", kind="stable")),
            page_rows=6,
        )
        blocks.append(listing)
    if ends and not inputs.measurements.is_protein_level and len(ends.peptides):
        differing = ends.peptides[ends.peptides["q_value"] <= settings.max_q_value]
        listing = Listing(
            f"Peptides that differ there (q ≤ {settings.max_q_value:g})",
            list_columns(GRADIENT_END_PEPTIDES, differing.sort_values("p_value", kind="stable")),
            empty="No peptide differs from the control at either end of the gradient.",
            page_rows=6,
        )
        blocks.append(listing)
    if inputs.measurements.is_protein_level:
        blocks += _precipitation(diagnostics)
    lead = "Which proteins differ from the control before they melt, and after?"
    return Section(
        "Native state and aggregation", blocks, " ".join([lead, *(ends.notes if ends else ())])
    )


def _native_differences(differences: pd.DataFrame, inputs: ConditionInputs) -> Chart:
    if inputs.measurements.is_protein_level:
        differences = differences[differences["level"] == "protein"]
    rows = differences.to_dict("records")
    levels = {"protein": "as a whole", "peptide": "in a peptide"}
    return charts.bars(
        "Already different when native",
        [f"{'Stabilised' if r['is_stabilised'] else 'Others'}, {levels[r['level']]}" for r in rows],
        {"% differing": (100 * differences["share_differing"], palette.BLUE)},
        "Share of the proteins (%)",
        [f"{row['n_differing']:,} of {row['n_proteins']:,}" for row in rows],
        span=4,
        height=50 * len(rows),
        caption="A stabilised protein that differs when native may bind the compound, or change "
        "its structure with it. A single peptide must differ at least twofold.",
        empty="No protein has both a tested shift and a native-state test.",
    )


def _precipitation(diagnostics: ConditionDiagnostics) -> list[Block]:
    shares = 100 * diagnostics.solubility["control_soluble_share"]
    is_precipitator = diagnostics.solubility["is_precipitator"]
    empty = "No protein has control values at both ends of the gradient."
    groups = {
        "precipitators": (shares[is_precipitator], palette.BLUE),
        "non-precipitators": (shares[~is_precipitator], palette.ORANGE),
    }
    return [
        charts.histogram(
            "Soluble at the top temperature",
            groups,
            "Share of the lowest temperature's intensity, in the control (%)",
            "Proteins",
            limits=(0, 125),
            n_bins=50,
            empty=empty,
        ),
        Listing(
            "Precipitators and non-precipitators",
            list_columns(PRECIPITATORS, diagnostics.precipitators),
            "A non-precipitator stays over half soluble, so its curve may show little of its "
            "melting.",
            empty,
            span=6,
        ),
    ]
