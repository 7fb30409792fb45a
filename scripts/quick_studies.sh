#!/bin/sh
# Coarse versions of the two main studies, by the tsunami-ldt on the PATH, in a new folder under the current one.
set -eu
cd "$(mktemp -d studies.XXXXXX)"
tsunami-ldt --version
tsunami-ldt run paper --set mesh.cells=200 --set analysis.multipliers=20 --set analysis.target_error=0.1
tsunami-ldt run coast --set mesh.crossing_time=400 --set analysis.budget=128 --set analysis.mesh_error=false \
    --set "analysis.focus=[]"
test -s results/paper/report.html
test -s results/coast/heights.csv
