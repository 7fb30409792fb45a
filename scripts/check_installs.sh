#!/bin/sh
# Installs the last commit from a built wheel and from a git URL, on Python 3.11 and 3.13, and runs quick studies
# outside the checkout.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
source=git+file://$root@$(git -C "$root" rev-parse HEAD)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export NUMBA_CACHE_DIR=$work/kernels

for minor in 11 13; do
    "$(sh "$root/scripts/find_python.sh" $minor)" -m venv --clear venv
    venv/bin/python -m pip wheel --quiet --no-deps --wheel-dir dist "$source"
    for package in dist/*.whl "$source"; do
        venv/bin/python -m pip uninstall --quiet --yes tsunami-ldt
        venv/bin/python -m pip install --quiet --no-compile "$package"
        PATH=$work/venv/bin:$PATH sh "$root/scripts/quick_studies.sh"
        echo "ok: Python 3.$minor, from $package"
    done
done
