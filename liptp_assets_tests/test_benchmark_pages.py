from benchmarks.harness import Figure
from benchmarks.pages import refresh


def test_only_the_cells_of_measured_figures_change():
    page = (
        "<!-- measured -->\n| Figure | Measured | Target |\n|---|---|---|\n| a: b | 1 | |\n\n"
        "<!-- measured -->\n| Set | b | Remark |\n|---|---|---|\n| a | | kept |\n| c | 7 | |\n\n"
        "| Set | b |\n|---|---|\n| a | 1 |\n"
    )
    assert refresh(page, [Figure("a: b", 2.5, at_most=2)]) == (
        page.replace("| a: b | 1 | |", "| a: b | **2.5 (missed)** | at most 2 |")
        .replace("| a | | kept |", "| a | **2.5 (missed)** | kept |")
        .replace("| 7 | |", "| 7 |  |")
    )
