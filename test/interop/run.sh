#!/usr/bin/env bash
# Usage: run.sh [PYTEST ARGUMENTS]   drive real servers from Python (build the server first)
#        run.sh --lint               ruff and mypy
#        run.sh --setup              only make the environment, build/venv
#
# OGIVE_ARROW_INTEGRATION names a folder of Arrow integration files, and OGIVE_PARQUET_FILES one of
# apache/parquet-testing's. Spark needs Java 17 or later.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

# Without bytecode, each of the many Python processes would compile pandas and PySpark anew.
unset PYTHONDONTWRITEBYTECODE
export PYTHONPYCACHEPREFIX=$PWD/build/pycache

venv=build/venv
requirements=test/interop/requirements.txt

install() {
  "$venv/bin/python" -m pip install --quiet --disable-pip-version-check "$@"
}

if ! cmp -s "$requirements" "$venv/requirements.txt"; then
  echo "Making $venv" >&2
  "${PYTHON:-python3}" -m venv --clear "$venv"
  install --no-compile --requirement "$requirements"
  cp "$requirements" "$venv/requirements.txt"
fi

client_state=$(find clients/python -type f \( -name '*.py' -o -name '*.toml' \) -exec cksum {} + | sort)
if [[ $client_state != "$(cat "$venv/client.txt" 2>/dev/null)" ]]; then
  install "./clients/python[spark]"
  echo "$client_state" >"$venv/client.txt"
fi

case "${1:-}" in
  --setup) ;;
  --lint)
    "$venv/bin/ruff" check .
    "$venv/bin/ruff" format --check .
    "$venv/bin/mypy" --strict --config-file clients/python/pyproject.toml \
      clients/python/src bench/python
    ;;
  *) exec "$venv/bin/python" -m pytest -c test/interop/pytest.ini -o testpaths=test/interop --rootdir . "$@" ;;
esac
