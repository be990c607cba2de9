#!/bin/bash
# One run, which writes a checkpoint before the time limit, requeues itself and resumes until it is done.
#
#   sbatch --ntasks=64 --time=12:00:00 jobs/run.sbatch CASE OUT [OPTIONS OF fissura run]
#
# FISSURA names the program and FISSURA_LAUNCHER the launcher. The warning must come early enough for one
# Newton iteration and a checkpoint; SLURM may send it up to a minute sooner than asked.
#SBATCH --job-name=fissura
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
case=${1:?give the case file} out=${2:?give the output folder}
shift 2
export OMP_NUM_THREADS=1
read -ra launcher <<< "${FISSURA_LAUNCHER:-srun --mpi=pmix}"

"${launcher[@]}" "${FISSURA:-fissura}" run "$case" --out "$out" --resume "$@"
status=$?
if [ "$status" -eq 75 ] && [ "${SLURM_RESTART_COUNT:-0}" -lt "${FISSURA_MOST_REQUEUES:-100}" ]; then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
