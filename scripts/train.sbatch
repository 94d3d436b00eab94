#!/usr/bin/env bash
# One run on several nodes, which goes on from its checkpoint whenever SLURM requeues it:
#
#   sbatch --nodes=2 --ntasks-per-node=4 --gpus-per-node=4 scripts/train.sbatch trainer=ddp model=lattice_lstm data=resume
#
# Submit it with nerlab on the PATH, from a folder that every node can reach. Each task is one process of the job.
#SBATCH --job-name=nerlab
#SBATCH --cpus-per-task=2
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

# Two minutes before the time limit SLURM warns this script, which has the tasks save their state and stop.
warned=
trap 'warned=1; scancel --signal=USR1 "$SLURM_JOB_ID"' USR1

# The job keeps its id when it is requeued, and so its folder. A run_dir among the arguments takes its place.
srun --kill-on-bad-exit=1 --cpus-per-task="$SLURM_CPUS_PER_TASK" nerlab train "run_dir=runs/slurm-$SLURM_JOB_ID" "$@" &
step=$!
wait "$step"
status=$?
if [ -n "$warned" ]; then
    wait "$step"
    status=$?
    [ "$status" -eq 0 ] || scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
