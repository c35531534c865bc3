"""Runs all benchmarks, or those named, and brings the manual's figures up to date."""

import argparse
import importlib
import sys
from pathlib import Path

from benchmarks.harness import SHARED_DATA, Figure, tabulate
from benchmarks.pages import refresh

DOCS = Path(__file__).parents[1] / "docs"


def topics() -> list[str]:
    modules = sorted(Path(__file__).parent.glob("*.py"))
    return [each.stem for each in modules if "\ndef run(" in each.read_text(encoding="utf-8")]


def write_figures(figures: list[Figure]) -> None:
    for page in DOCS.glob("*.md"):
        text = page.read_text(encoding="utf-8")
        page.write_text(refresh(text, figures), encoding="utf-8", newline="\n")


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(topics()))
    parser.add_argument("--write", action="store_true", help="update the figures in docs/")
    chosen = parser.parse_args()
    if unknown := set(chosen.topics) - set(topics()):
        parser.error(f"there is no topic {min(unknown)}")
    if chosen.write and not SHARED_DATA.is_dir():
        parser.error(f"the manual needs the reference data, and {SHARED_DATA} is not there")
    n_missed = 0
    for topic in chosen.topics or topics():
        figures = importlib.import_module(f"benchmarks.{topic}").run()
        n_missed += sum(not figure.is_met for figure in figures)
        print(f"## {topic}\n\n{tabulate(figures)}", flush=True)
        if chosen.write:
            write_figures(figures)
    print(f"{n_missed} target(s) missed.")
    return int(n_missed > 0)


if __name__ == "__main__":
    sys.exit(main())
