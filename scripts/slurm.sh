#!/usr/bin/env bash
# A private SLURM with one node, on the loopback interface, for trying job scripts. It touches nothing
# outside its folder, and needs Debian's slurm-wlm and munge.
#
#   eval "$(scripts/slurm.sh start FOLDER)"     sets SLURM_CONF, so that sbatch and squeue use it
#   scripts/slurm.sh stop FOLDER
set -euo pipefail
PATH="$PATH:/usr/sbin"
fail() { echo "slurm.sh: $*" >&2; exit 2; }
[ $# -eq 2 ] || fail "usage: slurm.sh start|stop FOLDER"
folder=$(realpath -m -- "$2")
export SLURM_CONF="$folder/slurm.conf"

stop() {
  scancel --user="$(id -un)" 2>/dev/null || true
  for name in slurmd slurmctld munged; do
    pid=$(cat "$folder/$name.pid" 2>/dev/null) || continue
    # The number may have passed to another program since.
    grep -qs "^$name" "/proc/$pid/comm" || continue
    kill "$pid"
    for _ in $(seq 50); do [ -e "$folder/$name.pid" ] || break; sleep 0.1; done
  done
}

start() {
  [[ $folder =~ ^[[:alnum:]/._-]+$ ]] || fail "SLURM cannot read this folder's name from its configuration: $folder"
  [ ! -e "$folder" ] || [ -z "$(ls -A "$folder")" ] || fail "$folder is not empty"
  local host port
  host=$(hostname -s)
  # The daemons listen on the address of this name.
  [[ $(getent ahostsv4 "$host" | head -n 1) == 127.* ]] || fail "$host must resolve to a loopback address"
  port=$((20000 + 2 * (RANDOM % 5000)))
  mkdir -p "$folder"/{state,spool,tmp}
  chmod 755 "$folder"
  echo CgroupPlugin=cgroup/v1 > "$folder/cgroup.conf"
  cat > "$SLURM_CONF" <<END
ClusterName=private
SlurmctldHost=$host
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
TmpFS=$folder/tmp
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=$host CPUs=8
PartitionName=debug Nodes=ALL Default=YES State=UP
END
  trap stop ERR
  mungekey --create --keyfile="$folder/munge.key"
  munged --key-file="$folder/munge.key" --socket="$folder/munge.socket" --pid-file="$folder/munged.pid" \
    --log-file="$folder/munged.log" --seed-file="$folder/munge.seed" >&2
  slurmctld >&2
  slurmd >&2
  for _ in $(seq 60); do
    if [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ]; then
      printf 'export SLURM_CONF=%q\n' "$SLURM_CONF"
      return
    fi
    sleep 0.5
  done
  stop
  fail "the node did not come up; see the logs in $folder"
}

set -E
case $1 in
  start) start ;;
  stop) [ -e "$SLURM_CONF" ] || fail "$folder holds no private SLURM"; stop ;;
  *) fail "usage: slurm.sh start|stop FOLDER" ;;
esac
