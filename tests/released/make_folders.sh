#!/bin/sh
# Writes folders/ by running scenarios/ with the code of dc67682, which needs DOLFINx.
# To keep them small, the figures and tables are left out, and so is the journal's line with the picture of a slice.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
root=$here/../..
work=/tmp/released-studies # results.json records it, and the tests look for it.
mkdir "$work"
trap 'rm -r "$work"' EXIT
git -C "$root" archive dc67682 tsunami_ldt meshes | tar -x -C "$work"
cp "$here"/scenarios/* "$work"
cd "$work"
for name in curve hazard area; do
    "$root/.venv/bin/python" -m tsunami_ldt run "$name.toml" --threads 1
    mkdir -p "$here/folders/$name"
    for file in study.json results.json fields.npz; do
        cp "results/$name/$file" "$here/folders/$name"
    done
    awk 'length < 100000' "results/$name/restart.log" >"$here/folders/$name/restart.log"
done
