# A RAPIDS environment. Run in a clone: conda env create -f environment.yml
# It is untested: CI does not solve it. For a CUDA 12 driver, set cuda-version to 12.9.
name: gpucn
channels:
  - rapidsai
  - conda-forge
dependencies:
  - python>=3.11
  - cuda-version=13.0
  - cudf>=26.10
  - cugraph>=26.10
  - cupy>=14.2
  - beautifulsoup4>=4.13
  - narwhals>=2.0
  - numba>=0.60
  - psutil>=5.9
  - pyarrow>=18
  - rich>=13.8
  - scipy>=1.15.3
  - typer>=0.16
  - pip
  - pip:
      - .
