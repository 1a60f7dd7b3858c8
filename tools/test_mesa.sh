#!/usr/bin/env bash
# The tests of what touches Mesa, on the lowest and on the newest version that pyproject.toml allows.
# The newest needs Python 3.12. NEW_PYTHON names one, and otherwise micromamba fetches it.
set -euo pipefail
cd "$(dirname "$0")/.."

work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT
if [ -z "${NEW_PYTHON:-}" ] && python3 -c 'import sys; sys.exit(sys.version_info < (3, 12))'; then
  NEW_PYTHON=python3
elif [ -z "${NEW_PYTHON:-}" ]; then
  micromamba create --quiet --yes --prefix "$work/python" --channel conda-forge python=3.12
  NEW_PYTHON="$work/python/bin/python"
fi

"$NEW_PYTHON" -m venv "$work/venv"
grep -vi '^mesa==' constraints.txt >"$work/constraints.txt"
install=("$work/venv/bin/python" -m pip install --quiet --constraint "$work/constraints.txt")
"${install[@]}" --editable . pytest hypothesis

allowed="$(grep -o 'mesa>=[^"]*' pyproject.toml)"
lowest="${allowed%%,*}"
for mesa in "${lowest/>=/==}" "$allowed"; do
  "${install[@]}" --upgrade "$mesa"
  "$work/venv/bin/python" -c 'import mesa; print("Mesa", mesa.__version__)'
  "$work/venv/bin/pytest" -q -m "not slow" tests/abm/open_model/test_mesa_habits.py tests/abm/open_model/test_forks.py
done
