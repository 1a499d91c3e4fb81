# Every target sets up what it needs in .venv. Only Python 3.11 or later and make are required.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

RAPIDS_VERSION = 26.10
RAPIDS_NUMBA = numba<0.65.0
KERNEL_TESTS = tests/test_counts.py tests/test_sampling.py tests/test_sparsify.py tests/test_spectral.py

.PHONY: demo test test-toolchain test-rapids-numba lint bench

demo: $(VENV)/has-base
	$(BIN)/gpucn demo

test: $(VENV)/has-test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 -m 'not toolchain'

# The GPU path against NVRTC, the sanitizers, the real CuPy and the sources of cuDF and cuGraph.
# It needs Linux and g++, but no GPU.
test-toolchain: $(VENV)/has-toolchain $(VENV)/rapids-sources
	GPUCN_RAPIDS_SOURCES=$(VENV)/rapids-sources $(BIN)/python -m pytest -q -n auto --maxprocesses 4 -m toolchain

# The CPU kernels on the Numba that cuDF pins, in an environment of its own.
test-rapids-numba:
	$(PYTHON) -m venv $(VENV)-numba
	$(VENV)-numba/bin/python -m pip install -q '$(RAPIDS_NUMBA)' -e '.[networkx]' pytest pytest-xdist
	NUMBA_CACHE_DIR=$(VENV)-numba/cache $(VENV)-numba/bin/python -m pytest -q -n 2 -m 'not gpu' $(KERNEL_TESTS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@

$(VENV)/rapids-sources: | $(BIN)/python
	$(BIN)/python -m pip install -q --no-deps --target $@ 'cudf-cu13==$(RAPIDS_VERSION).*' 'cugraph-cu13==$(RAPIDS_VERSION).*'
