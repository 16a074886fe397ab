# tamia beside wrf-python, from conda-forge. In a checkout:
#
#     conda env create -f environment.yml
#     conda activate tamia
#
# What links against a system library comes from conda-forge; pip adds tamia and the rest.
name: tamia
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - wrf-python>=1.4.2
  - netcdf4>=1.7.2
  - pyproj>=3.7
  - scipy>=1.15
  - xarray>=2025.1.2
  # An older one, which the solver may choose for PROJ, overwrites the library that Python needs.
  - sqlite>=3.45
  - pip
  - pip:
      - .
