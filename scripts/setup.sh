#!/bin/sh
# Creates .venv and installs the project in it, and the system libraries that gmsh needs where it may.
set -eu
cd "$(dirname "$0")/.."

if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
    python="${PYTHON:-$(sh scripts/find_python.sh 13 12 14 11)}" # DOLFINx's wheel needs 3.12.
    "$python" -m venv --clear .venv
fi
echo "Installing into .venv with $(.venv/bin/python --version)"
.venv/bin/python -m pip install --quiet -e ".[dev]"

has() { .venv/bin/python -c "import importlib.util, sys; sys.exit(not importlib.util.find_spec('$1'))"; }
gmsh_loads() { .venv/bin/python -c "import gmsh" 2>/dev/null; }
if has gmsh && ! gmsh_loads; then
    sh scripts/system_packages.sh libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1 || true
fi
gmsh_loads || echo "gmsh does not load here. All else runs, but walled 2D studies need a mesh file, and some tests are skipped."
has dolfinx || echo "DOLFINx has no wheel for this machine and Python. All else runs, but not --verify or viscosity in 2D."
