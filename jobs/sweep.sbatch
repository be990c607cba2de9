#!/bin/bash
# A parameter sweep as a job array. Task N applies line N of LIST, which holds overrides separated by
# semicolons, and writes into OUT/N. Like run.sbatch, each task requeues itself at the time limit.
#
#   sbatch --array=1-"$(grep -c '' jobs/sweep.txt)" jobs/sweep.sbatch CASE OUT jobs/sweep.txt
#
#SBATCH --job-name=fissura-sweep
#SBATCH --ntasks=1
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
case=${1:?give the case file} out=${2:?give the output folder} list=${3:?give the list of overrides}
task=${SLURM_ARRAY_TASK_ID:?submit this with --array}
shift 3
export OMP_NUM_THREADS=1
read -ra launcher <<< "${FISSURA_LAUNCHER:-srun --mpi=pmix}"

# A list saved on Windows has carriage returns, and perhaps a byte-order mark.
line=$(awk -v task="$task" 'NR == task' < "$list" | tr -d '\r')
IFS=';' read -ra overrides <<< "${line#$'\xef\xbb\xbf'}"
if [ ${#overrides[@]} -eq 0 ]; then
  echo "$list:$task: there are no overrides on this line" >&2
  exit 2
fi

"${launcher[@]}" "${FISSURA:-fissura}" run "$case" --out "$out/$task" --resume "${overrides[@]/#/--set=}" "$@"
status=$?
if [ "$status" -eq 75 ] && [ "${SLURM_RESTART_COUNT:-0}" -lt "${FISSURA_MOST_REQUEUES:-100}" ]; then
  scontrol requeue "${SLURM_ARRAY_JOB_ID}_$task"
fi
exit "$status"
