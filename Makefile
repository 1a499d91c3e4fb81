# Every target sets up what it needs in .venv. Only Python 3.11 or later and make are required.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

# All test environments share one cache of compiled kernels. Tests run side by side, so BLAS gets one thread each.
test test-gpu test-slow test-figures test-cluster test-toolchain test-lowest test-pyg test-scanpy test-install: export NUMBA_CACHE_DIR ?= $(abspath $(VENV))/kernel-cache
test test-gpu test-slow test-figures test-cluster test-toolchain test-lowest test-pyg test-scanpy test-install: export OPENBLAS_NUM_THREADS = 1

PYTEST = $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --ignore tests/distributed --ignore tests/figures
RAPIDS_VERSION = 26.10
RAPIDS_NUMBA = numba<0.65.0
TORCH = torch==2.13.0
LOWEST = $(VENV)-lowest
PINS = $(PYTHON) tests/environments/lowest.py
PYG_TESTS = tests/environments/pyg gpucn/integrations/pyg
# All but the GPU path, Dask, the manual and the papers' figures.
LOWEST_TESTS = $(addprefix tests/,cli generators integrations sampling triangles test_graph.py test_hypergraphs.py \
	$(patsubst %,io/test_%.py,graph_files matrix_files objects text_files writing) links/test_links.py \
	plot/test_plots.py sparsification/test_sparsify.py spectral/test_resistance.py spectral/test_spectral.py \
	structure/test_counts.py structure/test_curvature.py)

.PHONY: outputs notebooks demo test test-gpu test-slow test-figures test-cluster test-toolchain test-lowest test-pyg test-scanpy test-install test-cloud dist lint lint-workflow docs bench bench-quick

demo: $(VENV)/has-base
	$(BIN)/gpucn demo

test: $(VENV)/has-test
	$(PYTEST) -m 'not (gpu or slow or toolchain)'

# The twins of those tests on the GPU, or without one on its stand-in.
test-gpu: $(VENV)/has-test
	$(PYTEST) -m 'gpu and not toolchain'

# The manual's examples, the notebooks, real graphs, long property tests, new processes, and faults of the stand-in.
test-slow: $(VENV)/has-test
	$(PYTEST) -m 'slow and not (gpu or toolchain)'

# The papers' figures, and the known counts of real graphs.
test-figures: $(VENV)/has-test
	$(BIN)/python -m pytest -q -n 2 tests/figures

# Dask, on real local clusters. Then one job of each kind on its lower bound.
test-cluster: $(VENV)/has-test $(VENV)/lowest-dask
	$(BIN)/python -m pytest -q -n 2 --dist loadfile tests/distributed
	PYTHONPATH=$(abspath $(VENV))/lowest-dask $(BIN)/python -m pytest -q -W ignore::DeprecationWarning tests/distributed \
		-k 'spanning_forest or read_as_one or parquet_file'

# The GPU path against NVRTC, the sanitizers, the real CuPy and the sources of cuDF and cuGraph.
# It needs Linux and g++, but no GPU.
test-toolchain: $(VENV)/has-toolchain $(VENV)/rapids-sources
	GPUCN_RAPIDS_SOURCES=$(VENV)/rapids-sources $(BIN)/python -m pytest -q -n auto --maxprocesses 4 -m toolchain

# The lower bounds, in an environment of its own. That Numba is also one that cuDF allows.
# Old libraries use what their newer dependencies deprecate, so those warnings are no errors here.
test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python -m pip install -q --no-compile $$($(PINS) excel networkx notebooks plot) '$(RAPIDS_NUMBA)' \
		-e . pytest pytest-xdist
	$(LOWEST)/bin/python -m pytest -q -n 2 \
		-W ignore::DeprecationWarning -m 'not gpu and not slow' $(LOWEST_TESTS)

# The transforms on the newest PyTorch Geometric, then on its lower bound.
test-pyg: $(VENV)/has-test $(VENV)/lowest-pyg
	$(BIN)/python -m pip install -q --no-compile '$(TORCH)'
	$(BIN)/python -m pip install -q --no-compile -e '.[pyg]'
	$(BIN)/python -m pytest -q $(PYG_TESTS)
	PYTHONPATH=$(VENV)/lowest-pyg $(BIN)/python -m pytest -q -W ignore::DeprecationWarning -k 'not spawn' $(PYG_TESTS)

# scanpy holds pandas back, so it has an environment of its own too.
test-scanpy:
	$(PYTHON) -m venv $(VENV)-scanpy
	$(VENV)-scanpy/bin/python -m pip install -q --no-compile -e '.[scanpy]' igraph pytest
	$(VENV)-scanpy/bin/python -m pytest -q -m 'not gpu' tests/environments/test_scanpy.py

# The wheel and a git URL, each installed in a clean environment. It needs git.
test-install: $(VENV)/has-test
	$(BIN)/python -m pytest -q -n 2 tests/environments/test_install.py

# The cloud notebook, from its own install cell, in an environment with a cloud image's versions. It needs git.
test-cloud: $(VENV)/has-test
	$(BIN)/python -m pytest -q tests/environments/test_cloud.py

dist: $(VENV)/has-test
	$(BIN)/python -m build

lint: $(VENV)/has-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

# It needs actionlint on the PATH.
lint-workflow:
	actionlint .github/workflows/*.yml

# The manual as a site, in build/site. A broken link or docstring fails it.
docs: $(VENV)/has-docs
	$(BIN)/mkdocs build --strict

# The printed outputs and the pictures on the manual's pages, made afresh.
outputs: $(VENV)/has-test
	GPUCN_REWRITE=1 $(BIN)/python -m pytest -q tests/repository/test_docs.py tests/distributed/test_manual.py

# The notebooks' saved outputs, made afresh. They need the real graphs.
notebooks: $(VENV)/has-test
	$(BIN)/python -m pip install -q nbclient ipykernel
	$(BIN)/jupyter execute --inplace notebooks/*.ipynb

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks

bench-quick: $(VENV)/has-bench
	$(BIN)/python -m benchmarks --quick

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

$(VENV)/lowest-dask: pyproject.toml | $(BIN)/python
	rm -rf $@
	$(BIN)/python -m pip install -q --no-compile --no-deps --target $@ $$($(PINS) dask | grep -E '^(dask|distributed)')

$(VENV)/lowest-pyg: pyproject.toml | $(BIN)/python
	rm -rf $@
	$(BIN)/python -m pip install -q --no-compile --no-deps --target $@ $$($(PINS) pyg | grep geometric)
