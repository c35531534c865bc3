"""``[qc]``: run quality."""

from pydantic import Field

from liptp_assets.settings.section import Section


class QcSettings(Section):
    """Run quality."""

    exclude_runs: tuple[str, ...] = ()
    """Runs to leave out of every analysis. Their quality metrics are still reported."""
    series: dict[str, tuple[str, ...] | str] = Field(default={})
    """Groups of replicate runs, for C-5 and C-6 and as each other's peers. Each name takes run
    names or patterns with `*`, as in `series = { old = "*_March_*", new = ["qc7", "qc8"] }`."""
    outlier_z: float = Field(5.0, gt=0)
    """An outlier lies at least this many robust standard deviations from its peers."""
    keep_decoys: bool = False
    """Count decoy matches that pass the score threshold, as SMAQC does."""
    max_spec_e_value: float = Field(1e-12, gt=0)
    """An MS-GF+ match passes at this spectral E-value or below."""
    max_log_e_value: float = -2.0
    """A match that is scored by another E-value passes at this log10 of it or below."""
    max_q_value: float = Field(0.01, ge=0, le=1)
    """A match that is scored by its q-value passes at this value or below."""
    max_error_probability: float = Field(0.05, ge=0, le=1)
    """A match that is scored by a probability passes at this chance of being false or below."""
    min_xcorr: float = 2.0
    """A match that is scored by XCorr alone passes at this value or above."""
    mz_tolerance_ppm: float | None = Field(None, gt=0)
    """Half width of the m/z window in which a precursor is traced through mzML or mzXML. By
    default 10 ppm, or 0.5 m/z where the spectra are of low resolution."""
