PYTHON ?= python3
BIN := .venv/bin
RUNNABLE := .venv/.runnable
INSTALLED := .venv/.installed
MZQC_SCHEMA := .venv/.mzqc-schema
PIP_INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: install demo test test-slow lint benchmarks docs

install: $(INSTALLED)

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(RUNNABLE): pyproject.toml constraints.txt | $(BIN)/python
	$(PIP_INSTALL) .
	touch $@

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/python
	$(PIP_INSTALL) ".[cluster,dev]"
	touch $@ $(RUNNABLE)

demo: $(RUNNABLE)
	$(BIN)/liptp demo

# A test needs the mzQC schema, which only pymzqc's source archive ships. It skips without it.
$(MZQC_SCHEMA): $(INSTALLED)
	-$(BIN)/python -m pip download --quiet --no-deps --no-binary pymzqc \
		--constraint constraints.txt --dest .venv/share pymzqc && touch $@

# One thread for each worker: idle math threads spin, and starve the other worker.
test: install $(MZQC_SCHEMA)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -m "not slow" --numprocesses 2

# The daemon, the browser, cluster workers and the wheel. Needs Chromium on the PATH.
test-slow: install
	$(BIN)/python -m pytest -m slow --numprocesses 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: install
	$(BIN)/python -m benchmarks

docs: install
	$(BIN)/python -m docs.generate
