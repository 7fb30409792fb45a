#!/bin/bash
# A study that outlives the wall-time limit: sbatch scripts/job.slurm SCENARIO [OPTIONS...]
# Submit it with the environment that holds tsunami-ldt active. Shortly before the limit, the job
# stops the run and queues itself again, and the run resumes where it was.
#SBATCH --job-name=tsunami-ldt
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

most_restarts=20
out_of_time=

mpirun -n "$SLURM_NTASKS" tsunami-ldt run "$@" &
run=$!
trap 'out_of_time=yes; kill -TERM $run' USR1
wait $run
status=$?

if [ -n "$out_of_time" ] && [ "${SLURM_RESTART_COUNT:-0}" -lt $most_restarts ]; then
    wait $run || scontrol requeue "$SLURM_JOB_ID"
    status=$?
fi
exit $status
