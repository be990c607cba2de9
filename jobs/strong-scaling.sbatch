#!/bin/bash
# Strong scaling inside one allocation: the same case on 1, 2, 4, ... ranks, up to all of the job's tasks.
#
#   sbatch --ntasks=128 --exclusive jobs/strong-scaling.sbatch CASE OUT [OPTIONS OF fissura scale]
#
# FISSURA_RANKS=16,32,128 chooses other counts. `fissura scale --slurm` submits a job for each instead.
#SBATCH --job-name=fissura-strong
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
set -eu
case=${1:?give the case file} out=${2:?give the output folder}
shift 2
ranks=$SLURM_NTASKS
for ((count = 1; count < SLURM_NTASKS; count *= 2)); do ranks+=,$count; done
exec "${FISSURA:-fissura}" scale "$case" --out "$out" --ranks "${FISSURA_RANKS:-$ranks}" \
  --launcher "${FISSURA_LAUNCHER:-srun --mpi=pmix}" "$@"
