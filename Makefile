PYTHON ?= python3
PORT ?= 5000
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install run test lint ui

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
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
	$(BIN)/python -m peersim.experiment.ui --port $(PORT)
