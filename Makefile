# Each target installs what it needs into $(VENV). For another interpreter, name both:
#
#     make test PYTHON=python3.13 VENV=build/py313

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

PYTEST := pytest --numprocesses auto --dist worksteal $(ARGS)

# The tests already keep every core busy; threads in the linear algebra would only compete.
test test-slow test-lowest: export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test test-slow test-lowest lint notebooks docs wheel bench clean
.DEFAULT_GOAL := demo

# Fit the US census, and write its plot and report to demo/.
demo: $(VENV)/.runtime
	mkdir -p demo
	$(BIN)/fitcap fit data/us_census.csv --plot demo/us_census.png --report demo/us_census.html

test: $(VENV)/.extra-test
	$(BIN)/$(PYTEST) -m "not slow"

# Run the examples of the manual, present and released, and the small statistical studies.
test-slow: $(VENV)/.extra-test
	$(BIN)/$(PYTEST) -m slow

# Run all the tests with the oldest versions that pyproject.toml admits.
# Some of those have wheels for Python 3.11 only.
test-lowest: $(BIN)/uv
	$(BIN)/uv venv --clear --python $(BIN)/python $(VENV)/lowest
	$(BIN)/uv pip install --python $(VENV)/lowest --resolution lowest-direct --editable '.[test]'
	$(VENV)/lowest/bin/$(PYTEST)

lint: $(VENV)/.extra-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

# Run every notebook, leaving the files as they are.
notebooks: $(VENV)/.extra-dev
	PATH="$(abspath $(BIN)):$$PATH" jupyter execute notebooks/*.ipynb

# Build the manual as a site that needs no network: open build/site/index.html.
docs: $(VENV)/.extra-docs
	$(BIN)/sphinx-build --fail-on-warning --quiet --conf-dir docs/site --doctree-dir build/doctrees . build/site

# Build the source archive and, from it, the wheel, in dist/.
wheel: $(VENV)/.extra-dev
	rm -rf dist
	$(BIN)/python -m build

bench: $(VENV)/.extra-bench
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv build demo dist

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
	    echo "fitcap needs Python 3.11 or later, which '$(PYTHON)' is not." \
	        "Name another, as in: make $(MAKECMDGOALS) PYTHON=python3.11" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet uv

$(VENV)/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.extra-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/.runtime
