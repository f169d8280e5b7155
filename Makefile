PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PIP := $(BIN)/python -m pip install --quiet -c constraints.txt

# The range is that of requires-python in pyproject.toml.
IS_SUPPORTED := -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' 2>/dev/null
NEW_VENV := $(shell $(BIN)/python $(IS_SUPPORTED) || echo new-venv)

SMALL := .venv-small
ZIP_TOOLS := build/zip-tools

.PHONY: install supported-python new-venv run serve windows test test-windows lint ui

install: $(INSTALLED)

supported-python:
	@$(PYTHON) $(IS_SUPPORTED) || { \
	  echo "peersim needs Python 3.11 to 3.13, but PYTHON=$(PYTHON) gives: $$($(PYTHON) -V 2>&1)"; \
	  echo "Name another one, as in: make install PYTHON=python3.13"; exit 1; } >&2

new-venv: supported-python
	$(PYTHON) -m venv --clear .venv

$(INSTALLED): pyproject.toml constraints.txt $(NEW_VENV)
	$(if $(TORCH_INDEX),$(PIP) --no-deps --index-url '$(TORCH_INDEX)' torch)
	$(PIP) -e '.[dev]'
	$(BIN)/python -m compileall -q peersim
	$(BIN)/python -m peersim.assign.warming
	touch $@

run: install
	$(BIN)/python -m peersim.run +experiment=afga $(ARGS)

$(SMALL)/.installed: small/pyproject.toml
	@$(MAKE) --no-print-directory supported-python
	$(PYTHON) -m venv --clear $(SMALL)
	$(SMALL)/bin/python -m pip install --quiet --no-compile ./small
	touch $@

# With -m, Python takes peersim from this folder, so the page is never older than the clone.
serve: $(SMALL)/.installed
	$(SMALL)/bin/python -m peersim serve $(ARGS)

$(ZIP_TOOLS)/bin/uv:
	@$(MAKE) --no-print-directory supported-python
	$(PYTHON) -m venv --clear $(ZIP_TOOLS)
	$(ZIP_TOOLS)/bin/python -m pip install --quiet uv

windows: $(ZIP_TOOLS)/bin/uv
	$(ZIP_TOOLS)/bin/python windows/build.py

test: install
	tests/offline $(BIN)/python -m pytest -n auto --dist loadfile --no-loadscope-reorder $(ARGS)

test-windows: install windows
	$(BIN)/python -m tests.windows.wine
	tests/offline $(BIN)/python -m pytest tests/windows $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

ui: install
	$(BIN)/python -m peersim.experiment.ui $(if $(PORT),--port $(PORT))
