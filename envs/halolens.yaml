# The requirements of pyproject.toml, for conda. A test keeps the two equal.
name: halolens
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - astropy>=6.1
  - h5py>=3.12.1
  - hdf5plugin>=5.0
  - ipykernel>=6.29
  - jinja2>=3.1
  - matplotlib>=3.9
  - nbclient>=0.10
  - nbformat>=5.10
  - netcdf4>=1.7
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2
  - pooch>=1.8
  - pydantic>=2.8
  - pyyaml>=6.0
  - requests>=2.32
  - scipy>=1.15
  - tqdm>=4.66
  - xarray>=2025.1
  - pip
  - pip:
      - pynbody>=2.1
      - snakemake>=9.20
      - wimprates>=0.5
