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

define CANNOT_INSTALL

mselib could not be installed with $(PYTHON) ($(shell $(PYTHON) --version 2>&1)). It needs Python 3.11 or later,
with venv, and one old enough for numba and h5py to have been released for it. Check the network, or
  name another Python:  make $(MAKECMDGOALS) PYTHON=python3.13
  or let conda get one: conda env create && conda activate mselib && mselib serve --open
endef

# Compiled libraries come ready-made or not at all, since building them fails late and obscurely.
# A .venv that this recipe made is removed on failure, or the next try would keep its Python.
$(READY): export ADVICE = $(CANNOT_INSTALL)
$(READY): pyproject.toml
	@echo "Installing mselib in .venv"
	@fresh=$$(test -e .venv || echo yes); \
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
	&& $(PYTHON) -m venv .venv \
	&& $(BIN)/python -m pip install --quiet --only-binary h5py,llvmlite,numba,numpy,pandas,scipy --editable '.[test]' \
	|| { test -z "$$fresh" || rm -rf .venv; echo "$$ADVICE" >&2; exit 1; }
	@touch $@
