#!/bin/bash
# A sweep as a job array, one shard per task. With sensor-sweep's environment active:
#
#   job=$(sbatch --parsable --array=1-20 array.sbatch my.toml results/my-shards)
#   sbatch --dependency=afterany:$job --wrap 'sweep merge results/my results/my-shards/*'
#
# The number of shards is the third argument; or else that of the shards in the folder; or else the array's size.
# So this does two of them again: sbatch --array=4,7 array.sbatch my.toml results/my-shards
#SBATCH --job-name=sweep
#SBATCH --array=1-3
#SBATCH --cpus-per-task=1
#SBATCH --time=4:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
spec=${1:?name the spec} folder=${2:?name a folder for the shards}
begun=$(sed -n 's|^ "shard": "[0-9]*/\([0-9]*\)".*|\1|p' "$folder"/*/sweep.json 2>/dev/null | sort -n | tail -1)
shards=${3:-${begun:-$SLURM_ARRAY_TASK_COUNT}}
echo "This is shard $SLURM_ARRAY_TASK_ID of $shards."
if ((SLURM_ARRAY_TASK_MIN < 1 || SLURM_ARRAY_TASK_MAX > shards)); then
  echo "The shards are numbered from 1 to $shards. Give the number of shards as a third argument." >&2
  exit 2
fi

# Slurm warns this script two minutes before the time limit. The sweep then saves and stops.
warned=
trap 'warned=yes; kill -TERM "$sweep"' USR1
sweep run "$spec" --shard "$SLURM_ARRAY_TASK_ID/$shards" --out "$folder/$SLURM_ARRAY_TASK_ID" &
sweep=$!
wait "$sweep"
status=$?

if [[ $warned ]]; then
  wait  # The signal has cut the first wait short.
  scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"  # The same command resumes.
fi
exit "$status"
