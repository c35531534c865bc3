"""Sage's label-free quantities, which it writes unfiltered."""

from liptp_assets.readers.exports.format import Format

FORMATS = (
    Format(
        "Sage table",
        "plain",
        ("peptide", "proteins", "q_value", "charge|spectral_angle"),
        {"peptide": ("peptide",), "protein": ("proteins",), "charge": ("charge",)},
        level="precursor",
        not_runs="q.value|score|spectral.angle",
        q_values=("q_value",),
    ),
)
