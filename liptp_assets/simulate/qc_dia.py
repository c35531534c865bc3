"""A simulated thermal experiment with the DIA spectra behind its export, on a short gradient."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from liptp_assets.schemas.qc import ISOTOPE_SPACING_DA
from liptp_assets.simulate.qc_acquisition import elute
from liptp_assets.simulate.qc_files import spectrum_line, write_mzml
from liptp_assets.simulate.thermal import ThermalSimulation, simulate_thermal

Fault = Literal["unstable spray", "mass drift", "slow cycle"]

LABEL = "SIMULATED_DIA.txt"
CYCLE_S = 2.5
DRIFT_PPM = 10.0  # This and `SLOWING` are planted faults, well above their least alarms.
SLOWING = 2.0
_WINDOW_EDGES_MZ = np.linspace(300, 1500, 5)
_N_NOISE_PEAKS, _NOISE_LEVEL = 200, 300.0
_FRAGMENT_MZ = np.linspace(200, 1200, 8)
_MAX_INJECTION_MS, _ION_TARGET = 100.0, 2e8


def write_simulated_dia(
    folder: Path | str,
    design: ThermalSimulation,
    faults: Mapping[int, Fault] | None = None,
    duration_min: float = 5.0,
) -> dict[str, Fault]:
    """Write a dataset with one mzML file per run, and give the faults by the names of their runs.

    ``faults`` go by the position of a run. They show in the spectra only, and not in the export.
    """
    folder, faults = Path(folder), faults or {}
    experiment = simulate_thermal(design.model_copy(update={"has_elution_columns": True}))
    measured = experiment.measurements
    times = measured.precursors["retention_time_min"]
    shortened = duration_min * (0.1 + 0.8 * (times - times.min()) / (times.max() - times.min()))
    precursors = measured.precursors.assign(retention_time_min=shortened.round(4))
    replace(experiment, measurements=replace(measured, precursors=precursors)).write(folder)

    names = list(measured.runs["run"])
    for index, name in enumerate(names):
        own = precursors[precursors["run_index"] == index]
        ions = own.assign(
            apex_s=60 * own["retention_time_min"],
            width_s=own["peak_width_s"],
            height=measured.intensities[own["peptide_index"], index],
        )
        rng = np.random.default_rng([design.seed, index, 1])
        write_mzml(folder / f"{name}.mzML", _acquire(ions, duration_min, faults.get(index), rng))
    planted = {names[index]: fault for index, fault in faults.items()}
    lines = ["The mzML files are SIMULATED runs: nothing in them was measured."]
    lines += [f"Planted in {run}: {fault}." for run, fault in planted.items()]
    (folder / LABEL).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return planted


def _spray(n_cycles: int, is_unstable: bool, rng: np.random.Generator) -> np.ndarray:
    """The share of the ions that reach the instrument. A sound spray wavers by a few percent."""
    if not is_unstable:
        return rng.lognormal(0, rng.uniform(0.02, 0.05), n_cycles)
    return rng.lognormal(0, 0.2, n_cycles) * np.where(rng.random(n_cycles) < 0.1, 0.2, 1)


def _acquire(
    ions: pd.DataFrame, duration_min: float, fault: Fault | None, rng: np.random.Generator
) -> Iterator[str]:
    cycle_s = CYCLE_S * rng.lognormal(0, 0.02) * (SLOWING if fault == "slow cycle" else 1)
    starts_s = np.arange(0, 60 * duration_min, cycle_s)
    sprays = _spray(len(starts_s), fault == "unstable spray", rng)
    drift_ppm = rng.normal(0, 0.5) + (DRIFT_PPM if fault == "mass drift" else 0)
    errors_ppm = rng.normal(0, 0.7) + np.linspace(0, drift_ppm, len(starts_s))
    ion_mz, isotope_step = ions["mz"].to_numpy(), ISOTOPE_SPACING_DA / ions["charge"].to_numpy()
    n_scans, window_mz = len(_WINDOW_EDGES_MZ), _WINDOW_EDGES_MZ[1] - _WINDOW_EDGES_MZ[0]
    for cycle, (start_s, spray) in enumerate(zip(starts_s, sprays, strict=True)):
        signal = spray * elute(ions, start_s)
        seen = np.flatnonzero(signal > _NOISE_LEVEL)
        noise_mz = rng.uniform(_WINDOW_EDGES_MZ[0], _WINDOW_EDGES_MZ[-1], _N_NOISE_PEAKS)
        mz = np.concatenate([ion_mz[seen], (ion_mz + isotope_step)[seen], noise_mz])
        mz *= 1 + rng.normal(errors_ppm[cycle], 1.5, len(mz)) / 1e6
        noise = np.full(_N_NOISE_PEAKS, spray * _NOISE_LEVEL)
        intensity = np.concatenate([signal[seen], 0.6 * signal[seen], noise])
        intensity *= rng.lognormal(0, 0.05, len(mz))
        scan = cycle * n_scans + 1
        yield spectrum_line(scan, start_s, mz, intensity, _injection_ms(intensity.sum()))
        isolated = np.histogram(mz, _WINDOW_EDGES_MZ, weights=intensity)[0]
        for step, (low_mz, total) in enumerate(zip(_WINDOW_EDGES_MZ, isolated, strict=False), 1):
            yield spectrum_line(
                scan + step,
                start_s + cycle_s * step / n_scans,
                _FRAGMENT_MZ,
                total / (10 + np.arange(len(_FRAGMENT_MZ))),
                _injection_ms(total),
                low_mz + window_mz / 2,
                window_mz,
            )


def _injection_ms(ion_current: float) -> float:
    return min(_ION_TARGET / max(ion_current, 1), _MAX_INJECTION_MS)
