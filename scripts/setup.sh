#!/bin/sh
# Creates .venv and installs the project in it. DOLFINx's wheel needs Python 3.12, so a newer Python
# is preferred to the default one, even if only pyenv knows of it.
set -eu
cd "$(dirname "$0")/.."

find_python() {
    versions="$(pyenv root 2>/dev/null || echo "${PYENV_ROOT:-$HOME/.pyenv}")/versions"
    for minor in 13 12 14 11; do
        for candidate in "python3.$minor" "$versions/3.$minor".*/bin/python python3; do
            if "$candidate" -c "import sys, ensurepip; sys.exit(sys.version_info[:2] != (3, $minor))" 2>/dev/null; then
                echo "$candidate"
                return
            fi
        done
    done
    echo "Python 3.11 to 3.14 is needed, with its venv module (on Debian: apt-get install python3-venv)." >&2
    return 1
}

if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
    python="${PYTHON:-$(find_python)}"
    "$python" -m venv --clear .venv
fi
echo "Installing into .venv with $(.venv/bin/python --version)"
.venv/bin/python -m pip install --quiet -e ".[dev]"
.venv/bin/python -c "
from tsunami_ldt.waves.solver import has_dolfinx
if not has_dolfinx():
    print('DOLFINx has no wheel for this machine and Python. 1D studies will run; 2D ones and --verify will not.')"
