#!/bin/sh
# Prints the first Python 3 found of the given minor versions, even if only pyenv knows of it: find_python.sh 13 12
versions="$(pyenv root 2>/dev/null || echo "${PYENV_ROOT:-$HOME/.pyenv}")/versions"
for minor in "$@"; do
    for candidate in "python3.$minor" "$versions/3.$minor".*/bin/python python3; do
        if "$candidate" -c "import sys, ensurepip; assert sys.version_info[:2] == (3, $minor); print(sys.executable)" 2>/dev/null; then
            exit 0
        fi
    done
done
echo "Python 3 of a minor version among $* is needed, with its venv module (on Debian: apt-get install python3-venv)." >&2
exit 1
