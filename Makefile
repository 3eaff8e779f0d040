# Each target makes the virtual environment and installs what it needs, if that is still to do.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# pip would byte-compile every module, which doubles the wait. Python does those that are used.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lowest solvers lint docs notebooks develop kernels clean

demo: $(VENV)/installed
	$(BIN)/locinv solve instances/us88

# One thread a worker: the workers already fill the cores.
test: kernels
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal --durations 10

# The tests again, in an environment of its own with the lowest versions that pyproject.toml allows.
lowest:
	mkdir -p build
	$(PYTHON) .ci/lowest.py > build/lowest.txt
	PIP_CONSTRAINT=build/lowest.txt $(MAKE) test VENV=build/lowest

# COPT, CPLEX and Gurobi, whose tests are skipped without them.
solvers: develop
	$(INSTALL) --editable '.[solvers]'

lint: develop
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a web site, in build/site. Any warning fails it.
docs: $(VENV)/installed-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs/site \
		--doctree-dir build/doctrees . build/site
	@echo 'Open build/site/index.html'

# Run the notebooks, and store their outputs.
notebooks: kernels
	$(BIN)/jupyter-execute --inplace notebooks/*.ipynb

develop: $(VENV)/installed-tools

# Otherwise every test worker would compile the solver's kernels.
kernels: develop
	$(BIN)/locinv compile

clean:
	rm -rf .venv .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache build dist

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

$(VENV)/installed-tools: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[test,lint,docs]'
	touch $@ $(VENV)/installed $(VENV)/installed-docs

$(VENV)/installed-docs: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[docs]'
	touch $@ $(VENV)/installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo 'Python 3.11 or later is needed. Name it: make PYTHON=python3.12' >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)
