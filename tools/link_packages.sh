#!/usr/bin/env bash
# Tools that read the source cannot follow setuptools' package-dir. In .check/ the packages have their real names.
set -euo pipefail
cd "$(dirname "$0")/.."

mkdir -p .check/gridflock
for package in abm agents common experiments grids; do ln -sfn "../../$package" ".check/gridflock/$package"; done
