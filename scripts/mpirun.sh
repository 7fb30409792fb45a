#!/bin/sh
# A study on several ranks: scripts/mpirun.sh RANKS SCENARIO [OPTIONS...]
# mpirun must belong to the MPI library that mpi4py uses. pip installs one beside tsunami-ldt.
set -eu
ranks=${1:?usage: mpirun.sh RANKS SCENARIO [OPTIONS...]}
shift
PATH="$(dirname "$0")/../.venv/bin:$PATH"
exec mpirun -n "$ranks" tsunami-ldt run "$@"
