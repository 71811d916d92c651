PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests start many processes, and each would otherwise compile the Python sources anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install test test-fast test-oldest test-newest lint demo picture bench

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

test: install
	$(BIN)/python -m pytest -q -rfEs -n auto

test-fast: install
	$(BIN)/python -m pytest -q -rfEs -n auto -m "not slow"

test-oldest test-newest: test-%: install
	PATH="$(abspath $(BIN)):$$PATH" .ci/try-wheel $*

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

demo: install
	$(BIN)/cranksweep sweep configs/slotter.toml -o results/slotter.nc --force

picture: demo
	$(BIN)/cranksweep plot results/slotter.nc map --x pivot_offset --y crank_length \
		--minimize flywheel_required --where "motor == 4A63B2" -o results/slotter.png
	$(BIN)/python tests/support/explorer.py configs/slotter.toml docs/explorer.png

bench: install
	$(BIN)/python benchmarks/run.py
