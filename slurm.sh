#!/bin/bash
# Runs a raydiff command on a Ray cluster made of the job's nodes. With raydiff's environment active:
#
#     sbatch slurm.sh sweep sweep.toml -o results
#
# The same line again resumes. Options given to sbatch override those below.
#SBATCH --job-name=raydiff
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --exclusive
#SBATCH --time=12:00:00
#SBATCH --signal=B:TERM@120
set -euo pipefail
fail() { echo "Error: $*" >&2; exit 2; }
[ $# -gt 0 ] || fail "name a raydiff command, as in: sbatch slurm.sh sweep sweep.toml -o results"
command -v raydiff > /dev/null || fail "raydiff is not on the PATH. Activate its environment before sbatch."

# Other users can reach these nodes, so Ray gets a token that only this job knows.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

# A head asks the clouds' metadata services where it is, unless its HOME holds this file.
folder=$(mktemp -d /tmp/ray.XXXXXX)
echo '{}' > "$folder/ray_bootstrap_config.yaml"
PYTHONUSERBASE=$(python -c 'import site; print(site.getuserbase())')
export PYTHONUSERBASE XDG_CACHE_HOME=${XDG_CACHE_HOME:-$HOME/.cache}

# Each node is a job step, so that it ends with the job. One core of the head is left to raydiff itself.
ip=$(hostname --ip-address | awk '{print $1}')
cores=$SLURM_CPUS_PER_TASK
workers=$((SLURM_JOB_NUM_NODES - 1))
log=ray-$SLURM_JOB_ID.log
srun --nodes=1 --ntasks=1 --cpus-per-task="$cores" --nodelist="$SLURMD_NODENAME" \
    env HOME="$folder" ray start --head --node-ip-address="$ip" --port=6379 --temp-dir="$folder" \
    --num-cpus=$((workers > 0 || cores > 1 ? cores - 1 : 1)) --include-dashboard=false --block >> "$log" 2>&1 &
until [ -s "$folder/ray_current_cluster" ]; do
    kill -0 $! 2> /dev/null || fail "Ray's head did not start: see $log"
    sleep 1
done
if [ $workers -gt 0 ]; then
    srun --nodes=$workers --ntasks=$workers --cpus-per-task="$cores" --exclude="$SLURMD_NODENAME" \
        ray start --address="$ip:6379" --num-cpus="$cores" --block >> "$log" 2>&1 &
fi

# With exec, the signal sent two minutes before the time limit reaches raydiff, which saves every chain.
exec raydiff "$@" --address "$ip:6379"
