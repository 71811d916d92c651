PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests start many processes, and each would otherwise compile the Python sources anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install test test-fast test-checked test-oldest test-newest lint docs demo picture bench

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

test: install
	$(BIN)/python -m pytest -q -rfEs -n auto

test-fast: install
	$(BIN)/python -m pytest -q -rfEs -n auto -m "not slow"

# With a test on every index, and at another width of pack than this processor's own.
OTHER_WIDTH = from cranksweep_kernels.simd.build import WIDTH; print(4 if WIDTH == 8 else 8)
test-checked: install
	NUMBA_BOUNDSCHECK=1 CRANKSWEEP_PACK_WIDTH=$$($(BIN)/python -c "$(OTHER_WIDTH)") \
		$(BIN)/python -m pytest -q -rfEs -n auto tests/kernels/test_spread.py

test-oldest test-newest: test-%: install
	PATH="$(abspath $(BIN)):$$PATH" .ci/try-wheel $*

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python -m sphinx --quiet --fresh-env --nitpicky --fail-on-warning --conf-dir docs . site

demo: install
	$(BIN)/cranksweep sweep configs/slotter.toml -o results/slotter.nc --force

picture: demo
	$(BIN)/cranksweep plot results/slotter.nc map --x pivot_offset --y crank_length \
		--minimize flywheel_required --where "motor == 4A63B2" -o results/slotter.png
	$(BIN)/python tests/support/explorer.py configs/slotter.toml docs/explorer.png
	$(BIN)/python docs/pictures/groups.py
	$(BIN)/python docs/pictures/examples.py

bench: install
	$(BIN)/python benchmarks/run.py
