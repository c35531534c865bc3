"""What all benchmarks share. Each module has ``run() -> list[Figure]``."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

SHARED_DATA = Path(
    os.environ.get("LIPTP_SHARED_DATA", Path(__file__).parents[2] / "shared" / "data")
)


@dataclass(frozen=True)
class Figure:
    """One measured number and the bounds that it should keep, if any."""

    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    @property
    def is_met(self) -> bool:
        is_high_enough = self.at_least is None or self.value >= self.at_least
        return is_high_enough and (self.at_most is None or self.value <= self.at_most)

    @property
    def text(self) -> str:
        value = f"{self.value:,.0f}" if abs(self.value) >= 1000 else f"{self.value:.3g}"
        return value if self.is_met else f"**{value} (missed)**"

    @property
    def target(self) -> str:
        bounds = {"at least": self.at_least, "at most": self.at_most}
        return ", ".join(
            f"{word} {bound:,g}" for word, bound in bounds.items() if bound is not None
        )


def tabulate(figures: Iterable[Figure]) -> str:
    """A Markdown table."""
    lines = ["| Figure | Measured | Target |", "|---|---|---|"]
    lines += [f"| {figure.name} | {figure.text} | {figure.target} |" for figure in figures]
    return "\n".join(lines) + "\n"


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of some repeats, which other load on the machine disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def measure_python(arguments: Sequence[str]) -> tuple[float, float]:
    """Wall seconds and peak resident gigabytes (sampled) of a new Python process."""
    start = time.perf_counter()
    process = psutil.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    peak_bytes = 0
    while process.poll() is None:
        try:
            peak_bytes = max(peak_bytes, process.memory_info().rss)
        except psutil.NoSuchProcess:
            break
        time.sleep(0.01)
    if process.wait() != 0:
        raise RuntimeError(f"python {' '.join(arguments)} failed")
    return time.perf_counter() - start, peak_bytes / 1e9
