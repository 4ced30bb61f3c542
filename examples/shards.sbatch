#!/bin/bash
# Solves the cubes of one formula as a Slurm job array, for as many days as that takes.
#
#   covey split FORMULA CUBES
#   sbatch shards.sbatch FORMULA CUBES FOLDER [prove]
#   covey report FOLDER/*.json
#   covey join FOLDER/*.proof --out PROOF    # if you have said `prove`
#
#SBATCH --array=1-8
#SBATCH --cpus-per-task=16
#SBATCH --time=12:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

formula=$1 cubes=$2 folder=$3 prove=$4
# Set SHARDS when you submit only some of the tasks again.
shard=$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_MAX}
name=$folder/$SLURM_ARRAY_TASK_ID
mkdir -p "$folder"

# Slurm warns this script. Covey saves its checkpoint when it is told to end.
trap 'warned=yes; kill -TERM $covey' USR1
covey solve "$formula" --cubes "$cubes" --shard "$shard" --checkpoint "$name" \
    ${prove:+--proof "$name.proof"} \
    --cube-results "$name.cubes.jsonl" --report "$name.json" >"$name.out" &
covey=$!
wait $covey
code=$?
if [ -n "$warned" ]; then
    wait $covey # The signal has cut the first wait short.
    code=$?
fi

# A shard whose cubes are all refuted exits with 0 as well, and its report has another reason.
grep -q '"reason": "interrupted"' "$name.json" || warned=
case $code in
    10 | 20) ;;
    0) [ -z "$warned" ] || scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" ;;
    *) exit $code ;;
esac
