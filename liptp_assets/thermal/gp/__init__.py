"""Step 2 of the published score: three Gaussian processes per peptide."""

from liptp_assets.thermal.gp.fit import fit_gaussian_processes, posteriors_at

__all__ = ["fit_gaussian_processes", "posteriors_at"]
