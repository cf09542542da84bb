# pyproject.toml is the one list of dependencies. Run `conda env create` in this folder.
name: mselib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --editable .[test]
