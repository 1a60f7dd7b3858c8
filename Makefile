PYTHON ?= python3
BIN := .venv/bin
# Every editable install makes setuptools warn that a folder named like the package could shadow it. Ours has none.
PIP := PYTHONWARNINGS="ignore:Editable installation" $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: run test test-slow check docs

run: .venv/.run
	$(BIN)/gridflock $(if $(strip $(ARGS)),run $(ARGS),study vpp)

test: .venv/.develop
	$(BIN)/pytest -n auto -m "not slow" -ra

test-slow: .venv/.develop
	$(BIN)/pytest -n auto -m slow -ra

check: .venv/.develop
	PATH="$(CURDIR)/$(BIN):$$PATH" bash tools/check.sh

docs: .venv/.docs
	bash tools/link_packages.sh
	PATH="$(CURDIR)/$(BIN):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build
	@echo "To read and search the manual: $(PYTHON) -m http.server --bind 127.0.0.1 --directory site"

.venv/.run: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) --upgrade pip
	$(PIP) --editable .
	touch $@

.venv/.develop: .venv/.run
	$(PIP) --editable ".[cluster,learning,live,sensitivity]" --group test --group lint
	touch $@

.venv/.docs: .venv/.run
	$(PIP) --group docs
	touch $@
