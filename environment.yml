name: corsing
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - cloudpickle>=3
  - dask-core>=2025.1
  - distributed>=2025.1
  - fsspec>=2025.2
  - google-crc32c>=1.7
  - h5netcdf>=1.4
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib-base>=3.10.7
  - numba>=0.61
  - numcodecs>=0.14
  - numpy>=2.0
  - pandas>=2.2.2
  - psutil>=6
  - rich>=13
  - scipy>=1.15
  - threadpoolctl>=3.5
  - xarray>=2025.10
  - zarr>=3.1.6
  - pip
  - pip:
      - spgl1>=0.0.3
      - --editable .
