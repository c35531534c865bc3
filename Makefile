PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
MZQC_SCHEMA := .venv/.mzqc-schema

.PHONY: install demo test test-slow lint benchmarks docs

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[cluster,dev]"
	touch $@

demo: install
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
