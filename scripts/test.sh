#!/usr/bin/env bash
# Runs the tests. With --long, runs instead those that take minutes or need a SLURM of their own.
# With --petsc64 first, builds against Debian's PETSc with 64-bit indices, in a target folder of its own.
source "$(dirname "$0")/setup.sh"
if [ "${1:-}" = --petsc64 ]; then
  shift
  wide=/usr/lib/petscdir/petsc64-real
  [ -d "$wide" ] || install_packages libpetsc64-real-dev
  export PKG_CONFIG_PATH="$wide/lib/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}"
  export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-target}/petsc64"
fi
if [ "${1:-}" = --long ]; then
  shift
  has slurmctld || install_packages slurm-wlm munge
  exec cargo test --release --locked --no-fail-fast "$@" -- --ignored
fi
exec cargo test --release --locked "$@"
