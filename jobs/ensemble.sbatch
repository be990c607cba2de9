#!/bin/bash
# An ensemble as a job array. Each task runs its share of the samples into OUT, and requeues itself at the time
# limit. A last job runs whatever is still missing, and writes the statistics:
#
#   array=$(sbatch --parsable --array=1-20 jobs/ensemble.sbatch CASE OUT)
#   sbatch --dependency=afterany:"$array" jobs/run.sbatch CASE OUT
#
# Both take further options of fissura run, which must be the same.
#SBATCH --job-name=fissura-ensemble
#SBATCH --ntasks=1
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
case=${1:?give the case file} out=${2:?give the output folder}
task=${SLURM_ARRAY_TASK_ID:?submit this with --array}
shift 2
export OMP_NUM_THREADS=1
read -ra launcher <<< "${FISSURA_LAUNCHER:-srun --mpi=pmix}"

# The array may start at 0. If it has gaps, the last job runs their samples.
share=$((task - SLURM_ARRAY_TASK_MIN + 1))/$((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1))
"${launcher[@]}" "${FISSURA:-fissura}" run "$case" --out "$out" --share "$share" "$@"
status=$?
if [ "$status" -eq 75 ] && [ "${SLURM_RESTART_COUNT:-0}" -lt "${FISSURA_MOST_REQUEUES:-100}" ]; then
  scontrol requeue "${SLURM_ARRAY_JOB_ID}_$task"
fi
exit "$status"
