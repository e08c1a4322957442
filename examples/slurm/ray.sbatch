#!/bin/bash
# A sweep on one Ray cluster that spans the allocation. With sensor-sweep's environment active:
#
#   sbatch --nodes=4 ray.sbatch my.toml results/my
#
# The nodes must be this job's alone: `ray symmetric-run` ends by stopping all your Ray processes on them.
#SBATCH --job-name=sweep
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=4:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
spec=${1:?name the spec} out=${2:?name the result folder}

# This script runs on the first node, which becomes Ray's head and runs the coordinator.
# Its name may resolve to 127.0.1.1, as Debian has it, where neither Ray nor the other nodes find a head.
host=${SWEEP_HEAD_IP:-$({ getent ahostsv4 "$SLURMD_NODENAME" | cut -d' ' -f1; hostname -I | tr ' ' '\n'; } |
  grep -E '^[0-9.]+$' | grep -v -m1 '^127\.')}
address=${host:?this node has no IPv4 address but loopback; set SWEEP_HEAD_IP}:6379
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# The token reaches the nodes in the environment, so it is in no file and on no command line.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_SYMMETRIC_RUN_CLUSTER_WAIT_TIMEOUT=300
# A head asks cloud metadata addresses where it is, unless its home has this file. Workers get yours back.
echo '{}' >"$scratch/ray_bootstrap_config.yaml"
export SWEEP_USER_HOME=$HOME

# Ray passes on neither signals nor every failure, so the sweep leaves its process id and its exit status.
cat >"$scratch/entrypoint" <<'END'
scratch=$(dirname "$0")
HOME=$SWEEP_USER_HOME sweep run "$@" &
echo $! >"$scratch/pid"
[[ -e $scratch/warned ]] && kill -TERM $!
wait $!
echo $? >"$scratch/status"
END

# Slurm warns this script five minutes before the time limit. The sweep then saves, and Ray stops, which on
# several nodes takes over a minute.
trap 'touch "$scratch/warned"; [[ -s $scratch/pid ]] && kill -TERM "$(<"$scratch/pid")"' USR1
srun --ntasks="$SLURM_JOB_NUM_NODES" --cpus-per-task="$SLURM_CPUS_ON_NODE" env HOME="$scratch" \
  ray symmetric-run --address "$address" --min-nodes "$SLURM_JOB_NUM_NODES" \
  --num-cpus="$SLURM_CPUS_ON_NODE" --disable-usage-stats \
  -- bash "$scratch/entrypoint" "$spec" --out "$out" --address "$address" &
wait

if [[ -e $scratch/warned ]]; then
  wait  # The signal has cut the first wait short.
  scontrol requeue "$SLURM_JOB_ID"  # The same command resumes.
fi
exit "$(cat "$scratch/status" 2>/dev/null || echo 2)"
