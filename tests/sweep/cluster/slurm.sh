#!/bin/bash
# Runs a command beside a real Slurm of one node, on a private network with no way out.
#   slurm.sh COMMAND...    slurm.sh --possible
# It has its own processes too, since Ray's `ray stop` ends every Ray process that it can see.
set -euo pipefail
PATH=$PATH:/usr/sbin
namespaces=(unshare --net --mount --uts --pid --fork --kill-child --mount-proc)

if [[ $1 == --possible ]]; then
  command -v ip munged slurmctld slurmd sbatch | [ "$(wc -l)" = 5 ] && "${namespaces[@]}" true
  exit
fi 2>/dev/null
[[ $$ == 1 ]] || exec "${namespaces[@]}" bash "$0" "$@"

lab=/run/slurm-test
mount -t tmpfs tmpfs /run
mkdir -p $lab/{state,spool,ray}
hostname node1
ip link set lo up
ip link add lan up type bridge
ip address add 192.0.2.1/24 dev lan  # Slurm resolves no name while 127.0.0.1 is the only address.
printf '127.0.0.1 localhost\n127.0.1.1 node1\n' >$lab/names  # As Debian has it.
mount --bind $lab/names /etc/hosts

export SLURM_CONF=$lab/slurm.conf SWEEP_TEST_SLURM=$lab RAY_TMPDIR=$lab/ray
settings=(
  ClusterName=test SlurmctldHost=node1 SlurmUser=root "StateSaveLocation=$lab/state" "SlurmdSpoolDir=$lab/spool"
  "AuthInfo=socket=$lab/munge,cred_expire=5"  # A requeued job waits until its credential has expired.
  SchedulerParameters=sched_interval=1,batch_sched_delay=0
  ProctrackType=proctrack/linuxproc TaskPlugin=task/affinity MpiDefault=none
  SelectType=select/cons_tres SelectTypeParameters=CR_CPU SlurmdParameters=config_overrides
  "NodeName=node1 CPUs=$(nproc)" "PartitionName=test Nodes=node1 Default=YES"
)
printf '%s\n' "${settings[@]}" >"$SLURM_CONF"

install -m 600 <(head -c 64 /dev/urandom) $lab/key
munged --force --key-file=$lab/key --socket=$lab/munge --{pid-file=$lab/pid,seed-file=$lab/seed,log-file=$lab/log}
for daemon in slurmctld slurmd; do $daemon -D &>>$lab/log & done
until [[ $(sinfo -h -o %T 2>/dev/null) == idle ]]; do
  ((SECONDS < 120)) || { cat $lab/log >&2; exit 1; }
  sleep 0.5
done
"$@"
exit  # As process 1, this shell stays to reap orphans, and takes the daemons with it.
