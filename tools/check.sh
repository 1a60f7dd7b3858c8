#!/usr/bin/env bash
# Lint, format, types and import layers. `make check` runs this with the project's tools on PATH.
set -euo pipefail
cd "$(dirname "$0")/.."

ruff check .
ruff format --check .

# mypy cannot follow setuptools' package-dir, so give it a folder in which the packages have their real names.
mkdir -p .check/gridflock
for package in abm agents common experiments grids; do ln -sfn "../../$package" ".check/gridflock/$package"; done
MYPYPATH=.check mypy -p gridflock.abm -p gridflock.agents -p gridflock.common -p gridflock.experiments -p gridflock.grids

PYTHONPATH=.check lint-imports

bash tools/check_web.sh
