"""The manual: its generated pages are current, its links lead somewhere, and its examples run."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

from docs.generate import generate
from liptp_assets.settings import merge_layers
from liptp_assets_tests.commands import run_liptp

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def examples(page):
    """Python blocks as text, and `liptp` commands as lists. `serve` has tests of its own."""
    for language, code in blocks(page):
        if language == "python":
            yield code
        elif language == "sh":
            lines = (shlex.split(line, comments=True) for line in code.splitlines())
            yield from (line[1:] for line in lines if line[:1] == ["liptp"] and line[1] != "serve")


def test_the_generated_pages_are_current():
    stale = [page.name for page, text in generate().items() if page.read_text("utf-8") != text]
    assert not stale, "run `make docs`"


def test_the_readme_lists_every_page():
    assert [p.name for p in PAGES[1:] if f"(docs/{p.name})" not in prose(PAGES[0])] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_settings_are_valid(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}
    for language, code in blocks(page):
        if language == "toml":
            merge_layers([(page.name, tomllib.loads(code))])


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """What a reader has after the demo and the tutorial's run."""
    folder = tmp_path_factory.mktemp("reader")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.delenv("LIPTP_HOME", raising=False)
        for command in ("demo", "simulate my-experiment", "run my-experiment"):
            assert run_liptp(*command.split()).exit_code == 0
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda p: p.name)
def test_the_examples_run(page, prepared, tmp_path, monkeypatch):
    if page.name != "tutorial.md":
        shutil.copytree(prepared, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LIPTP_HOME", raising=False)
    names = {}
    for example in examples(page):
        if isinstance(example, str):
            exec(compile(example, page.name, "exec"), names)
        else:
            done = run_liptp(*example)
            assert done.exit_code == 0, f"{example}: {done.output}"
