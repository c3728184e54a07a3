PYTHON ?= python3
BIN := .venv/bin
TRACKS ?= ../shared/data/corridor/uo-180-180-180.txt

SELECT = -m "not slow"

.PHONY: run test test-all lint docs bench clean

run: .venv/.installed
	$(BIN)/pedflow compare cases/corridor.toml

test: lint
	$(BIN)/python -m compileall -q pedflow micro kinetic continuum
	$(BIN)/pytest -n 2 --dist worksteal $(SELECT)

# Also the tests that are marked as slow.
test-all: SELECT =
test-all: test

lint: .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.installed-test
	$(BIN)/sphinx-build --fail-on-warning --quiet docs build/manual

# make bench PARTS="walker eikonal" runs only those.
bench: .venv/.installed-peers
	$(BIN)/python -m benchmarks.speed --tracks "$(TRACKS)" $(PARTS)

clean:
	rm -rf .venv build *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@ .venv/.installed

.venv/.installed-peers: benchmarks/requirements.txt .venv/.installed
	$(BIN)/python -m pip install --quiet --requirement $<
	touch $@
