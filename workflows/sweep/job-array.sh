#!/bin/bash
# Run a study as a SLURM job array, then merge its shards:
#
#     bash job-array.sh STUDY OUTPUT.zarr SHARDS [options of corsing sweep]
#
# Run it again after a time limit or a failure: each shard resumes.
# Set your partition, account and limits here. They hold for each shard and for the merge.
#SBATCH --job-name=corsing
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00
#SBATCH --signal=B:TERM@30

set -euo pipefail
python=python3

stage=submit
if [[ ${1-} == --stage ]]; then
    stage=$2
    shift 2
fi
if (($# < 3)) || [[ ! $3 =~ ^[1-9][0-9]{0,6}$ ]]; then
    echo "usage: bash $0 STUDY OUTPUT.zarr SHARDS [options of corsing sweep]" >&2
    exit 2
fi
if [[ $2 == file://* ]]; then # the shell itself has to find the shards
    echo "error: give the output as a plain path" >&2
    exit 2
fi
study=$1 output=${2%/} shards=$3
options=(--trials-per-task=auto "${@:4}")

case $stage in
submit)
    # Refuse a bad study, or one that conflicts with the output, before anything is queued.
    "$python" -m workflows.sweep "${options[@]}" --dry-run --output="$output" -- "$study"
    array=$(sbatch --parsable --array="0-$((shards - 1))" "$0" --stage shard "$@")
    array=${array%%;*}
    # afterany: what the shards have saved is merged even if some of them failed or timed out.
    merge=$(sbatch --parsable --dependency="afterany:$array" "$0" --stage merge "$@")
    echo "Submitted job array $array, and job ${merge%%;*} to merge its shards."
    ;;
shard)
    exec "$python" -m workflows.sweep "${options[@]}" --shard="$SLURM_ARRAY_TASK_ID/$shards" \
        --output="$output.shards/$SLURM_ARRAY_TASK_ID.zarr" -- "$study"
    ;;
merge)
    exec "$python" -m workflows.merge --output="$output" -- "$output.shards"/*.zarr
    ;;
esac
