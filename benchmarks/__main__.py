"""Runs all benchmarks, or those named, and puts their figures into the manual."""

import argparse
import importlib
import re
import sys
from pathlib import Path

from benchmarks.harness import SHARED_DATA, tabulate

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
_TABLE = re.compile(r"^(<!-- benchmarks\.(\w+) -->\n)(?:\|.*\n)*", re.MULTILINE)


def topics() -> list[str]:
    """The modules that have a table on the page, in its order."""
    return [topic for _, topic in _TABLE.findall(PAGE.read_text(encoding="utf-8"))]


def rewrite_table(topic: str, table: str) -> None:
    page = PAGE.read_text(encoding="utf-8")
    page = _TABLE.sub(lambda old: old[1] + table if old[2] == topic else old[0], page)
    PAGE.write_text(page, encoding="utf-8", newline="\n")


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(topics()))
    parser.add_argument("--write", action="store_true", help="rewrite docs/benchmarks.md")
    chosen = parser.parse_args()
    if unknown := set(chosen.topics) - set(topics()):
        parser.error(f"there is no topic {min(unknown)}")
    if chosen.write and not SHARED_DATA.is_dir():
        parser.error(f"the page needs the reference data, and {SHARED_DATA} is not there")
    n_missed = 0
    for topic in chosen.topics or topics():
        figures = importlib.import_module(f"benchmarks.{topic}").run()
        n_missed += sum(not figure.is_met for figure in figures)
        print(f"## {topic}\n\n{tabulate(figures)}", flush=True)
        if chosen.write:
            rewrite_table(topic, tabulate(figures))
    print(f"{n_missed} target(s) missed.")
    return int(n_missed > 0)


if __name__ == "__main__":
    sys.exit(main())
