PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
BIN := $(VENV)/bin

LOWEST ?= .venv-lowest

export NO_MKDOCS_2_WARNING = 1  # pyproject.toml keeps MkDocs below 2

# uv installs several times faster than pip. If it cannot, as behind some proxies, pip is used.
UV := $(shell command -v uv)
PIP = $(BIN)/python -m pip install --quiet
install-with = $(if $(UV),$(UV) pip install --quiet --compile-bytecode --python $(BIN)/python $(1) ||) $(PIP) $(1)

.PHONY: demo test test-all test-lowest lint docs read install

demo: $(VENV)/.installed
	$(BIN)/epidb demo

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow and (both_databases or not second_database)"

# Also the tests that run Prefect, an installer or other programs, and every test on Postgres too.
# Many of them only wait, so three processes share two cores. Taken in the folders' order, the long
# files are not left until last.
test-all: $(VENV)/.installed-dev
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

# The tests, with each dependency at the lower bound that pyproject.toml gives it.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	sed -nE 's/^    "([a-z0-9-]+)(\[.*\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/python -m pip install --quiet -c $(LOWEST)/lowest.txt -e '.[test]'
	$(LOWEST)/bin/pytest -n 2 --dist loadfile

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-dev
	$(BIN)/mkdocs build --strict

read: $(VENV)/.installed-dev
	$(BIN)/mkdocs serve --open

install: $(VENV)/.installed

$(BIN)/python:
	$(if $(UV),$(UV) venv --quiet --seed --python $(PYTHON) $(VENV) ||) $(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(call install-with,-c constraints.txt -e .)
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(call install-with,-c constraints.txt -e '.[dev]')
	touch $@ $(VENV)/.installed
