# The first target that needs it makes .venv and installs the project there.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: serve lab test lint notebooks benchmark

serve: $(READY)
	$(BIN)/mselib serve --open $(ARGS)

lab: $(READY)
	$(BIN)/mselib lab notebooks $(ARGS)

# nbval needs all the cells of a notebook on one worker, which loadscope gives it.
test: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadscope $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: $(READY)
	PATH="$(CURDIR)/$(BIN):$$PATH" python tools/refresh_notebooks.py notebooks/*.ipynb

benchmark: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mselib needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@
