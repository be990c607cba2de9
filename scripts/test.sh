#!/usr/bin/env bash
# Runs the tests. With --long, runs instead those that take minutes or need a SLURM of their own.
source "$(dirname "$0")/setup.sh"
if [ "${1:-}" = --long ]; then
  shift
  has slurmctld || install_packages slurm-wlm munge
  exec cargo test --release --locked --no-fail-fast "$@" -- --ignored
fi
exec cargo test --release --locked "$@"
