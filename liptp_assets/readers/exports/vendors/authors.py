"""The table of scaled curves that the scripts of the method's authors write."""

from liptp_assets.readers import column_names as names
from liptp_assets.readers.exports.format import Format

FORMATS = (
    Format(
        "table of the authors' scripts",
        "long",
        ("uniqueID", "x", "y"),
        {
            "peptide": ("uniqueID",),
            "condition": ("condition",),
            "temperature": ("x",),
            "replicate": names.DESIGN["replicate"],
        },
        ("y",),
        has_repeats=True,
        is_vendor=False,
    ),
)
