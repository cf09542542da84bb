# In this folder: conda env create, then conda activate mselib.
# The lower bounds are those of pyproject.toml. The upper ones stop at what has been tried, so that
# the environment still works when newer releases appear. binder/environment.yml repeats the list.
name: mselib
channels:
  - conda-forge
dependencies:
  - python=3.13
  - bokeh>=3.8,<3.10
  - h5netcdf>=1.6,<2
  - h5py>=3.12,<4
  - holoviews>=1.23.2,<1.24
  - ipywidgets>=8.1,<9
  - jinja2>=3.1,<4
  - jupyter-server-proxy>=4.4,<5
  - jupyterlab>=4.3,<4.8
  - latex2mathml>=3.77,<4
  - markdown-it-py>=3,<5
  - matplotlib-base>=3.9,<3.12
  - mdit-py-plugins>=0.4,<0.9
  - nbval>=0.11,<0.12
  - numba>=0.61,<0.69
  - numpy>=2.0,<2.6
  - openpyxl>=3.1,<3.2
  - pandas>=2.2.2,<3.2
  - panel>=1.9,<1.10
  - param>=2.3,<2.6
  - pillow>=10,<14
  - pooch>=1.8,<2
  - pytest>=8.3,<10
  - scipy>=1.14,<1.19
  - segno>=1.6,<2
  - tqdm>=4.66,<5
  - xarray>=2025.1,<2026.10
  - pip
  - pip:
      - --editable .
