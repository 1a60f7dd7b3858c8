PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: run test test-slow check

run: .venv/.run
	$(BIN)/gridflock run $(ARGS)

test: .venv/.develop
	$(BIN)/pytest -n auto -m "not slow" -ra

test-slow: .venv/.develop
	$(BIN)/pytest -n auto -m slow -ra

check: .venv/.develop
	PATH="$(CURDIR)/$(BIN):$$PATH" bash tools/check.sh

.venv/.run: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) --upgrade pip
	$(PIP) --editable .
	touch $@

.venv/.develop: .venv/.run
	$(PIP) --editable ".[cluster,learning,live,sensitivity]" --group test --group lint
	touch $@
