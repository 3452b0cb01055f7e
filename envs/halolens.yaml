# The requirements of pyproject.toml, for conda. A test keeps the two equal.
name: halolens
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - astropy>=6.1
  - h5py>=3.12.1
  - hdf5plugin>=5.0
  - ipykernel>=6.29
  - jinja2>=3.1
  - llvmlite>=0.44
  - matplotlib>=3.9
  - nbclient>=0.10
  - nbformat>=5.10
  - netcdf4>=1.7
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2
  - pillow>=10.0
  - platformdirs>=3.0
  - pydantic>=2.8
  - pydantic-core>=2.20
  - pyyaml>=6.0
  - requests>=2.32
  - scipy>=1.15
  - tqdm>=4.66
  - xarray>=2025.1
  - pip
  - pip:
      - numericalunits>=1.26
      - periodictable>=2.0
      - pynbody>=2.1
      - snakemake>=9.20,<10
      - snakemake-interface-logger-plugins>=2.0,<3
      - wimprates>=0.5
