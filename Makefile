PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PIP := $(BIN)/python -m pip install --quiet -c constraints.txt

# The range is that of requires-python in pyproject.toml.
IS_SUPPORTED := -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' 2>/dev/null
NEW_VENV := $(shell $(BIN)/python $(IS_SUPPORTED) || echo new-venv)

.PHONY: install new-venv run test lint ui

install: $(INSTALLED)

new-venv:
	@$(PYTHON) $(IS_SUPPORTED) || { \
	  echo "peersim needs Python 3.11 to 3.13, but PYTHON=$(PYTHON) gives: $$($(PYTHON) -V 2>&1)"; \
	  echo "Name another one, as in: make install PYTHON=python3.13"; exit 1; } >&2
	$(PYTHON) -m venv --clear .venv

$(INSTALLED): pyproject.toml constraints.txt $(NEW_VENV)
	$(if $(TORCH_INDEX),$(PIP) --no-deps --index-url '$(TORCH_INDEX)' torch)
	$(PIP) -e '.[dev]'
	$(BIN)/python -m compileall -q peersim
	$(BIN)/python -m peersim.assign.warming
	touch $@

run: install
	$(BIN)/python -m peersim.run +experiment=afga $(ARGS)

test: install
	tests/offline $(BIN)/python -m pytest -n auto --dist loadfile --no-loadscope-reorder $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

ui: install
	$(BIN)/python -m peersim.experiment.ui $(if $(PORT),--port $(PORT))
