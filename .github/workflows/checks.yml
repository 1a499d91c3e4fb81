name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  make:
    name: make ${{ matrix.target }}
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        target: [lint, docs, test, test-gpu, test-slow, test-figures, test-cluster, test-toolchain, test-lowest, test-pyg, test-scanpy, test-install]
    env:
      NUMBA_CACHE_DIR: ${{ github.workspace }}/build/kernel-cache
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      # Entries are keyed by their sources, so an older cache is safe to restore.
      - uses: actions/cache@v4
        if: startsWith(matrix.target, 'test')
        with:
          path: build/kernel-cache
          key: kernels-${{ matrix.target }}-${{ hashFiles('gpucn/**/*.py') }}
          restore-keys: kernels-${{ matrix.target }}-
      # The tests of real graphs skip here, since the repository does not hold them.
      - run: make ${{ matrix.target }}
