#!/usr/bin/env bash
# Lint, format, types and import layers. `make check` runs this with the project's tools on PATH.
set -euo pipefail
cd "$(dirname "$0")/.."

ruff check .
ruff format --check .

bash tools/link_packages.sh
MYPYPATH=.check mypy -p gridflock.abm -p gridflock.agents -p gridflock.common -p gridflock.experiments -p gridflock.grids

PYTHONPATH=.check lint-imports

bash tools/check_web.sh
