#!/usr/bin/env bash
# Makes sure that fissura can be built, and installs only what is missing. The other scripts source this.
# On a cluster, load modules for MPI, PETSc, parallel HDF5, clang and Rust first; then nothing is installed.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

has() { command -v "$1" >/dev/null 2>&1; }

install_packages() {
  local as_root=()
  if [ "$(id -u)" -ne 0 ]; then as_root=(sudo); fi
  if ! has apt-get || ! has "${as_root[0]:-apt-get}"; then
    echo "Cannot install here what Debian calls: $*" >&2
    echo "Load modules that provide it; docs/cluster.md says how the build finds them." >&2
    exit 1
  fi
  echo "Installing: $*"
  "${as_root[@]}" apt-get update
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "$@"
}

has_parallel_hdf5() {
  local folders
  if [ -n "${HDF5_DIR:-}" ]; then
    folders="$HDF5_DIR/include"
  else
    folders=$(pkg-config --keep-system-cflags --cflags-only-I hdf5 2>/dev/null) || return 1
  fi
  for folder in ${folders//-I/}; do
    if grep -qs 'define H5_HAVE_PARALLEL 1' "$folder"/H5pubconf*.h; then return 0; fi
  done
  return 1
}

# LLVM is often installed without it.
has_libclang() {
  local folder
  if [ -n "${LIBCLANG_PATH:-}" ]; then return 0; fi
  for folder in $(llvm-config --libdir 2>/dev/null) /usr/lib* /usr/lib/llvm-*/lib; do
    if compgen -G "$folder/libclang.so*" >/dev/null; then return 0; fi
  done
  return 1
}

has_recent_rust() {
  local wanted
  wanted=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
  has cargo && has rustc && printf '%s\n' "$wanted" "$(rustc --version | cut -d' ' -f2)" | sort --check=quiet --version-sort
}

if [ -n "${PETSC_DIR:-}" ]; then
  export PKG_CONFIG_PATH="$PETSC_DIR/${PETSC_ARCH:-}/lib/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}"
fi
missing=()
has cc || missing+=(build-essential)
has pkg-config || missing+=(pkg-config)
has mpicc || missing+=(libopenmpi-dev openmpi-bin)
pkg-config --atleast-version=3.18 PETSc 2>/dev/null || missing+=(libpetsc-real-dev)
has_parallel_hdf5 || missing+=(libhdf5-openmpi-dev)
has_libclang || missing+=(libclang-dev clang)
if [ ${#missing[@]} -gt 0 ]; then install_packages "${missing[@]}"; fi

has_recent_rust || export PATH="${CARGO_HOME:-$HOME/.cargo}/bin:$PATH"
if ! has_recent_rust; then
  if has rustup; then
    rustup toolchain install stable
    export RUSTUP_TOOLCHAIN=stable
  else
    has curl || install_packages curl ca-certificates
    echo "Installing Rust in ${CARGO_HOME:-$HOME/.cargo}"
    curl --proto '=https' --tlsv1.2 --silent --show-error --fail https://sh.rustup.rs | sh -s -- -y --no-modify-path
  fi
fi

# Open MPI refuses to run as root, or on more ranks than cores, unless told.
if [ "$(id -u)" -eq 0 ]; then export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1; fi
export OMPI_MCA_rmaps_base_oversubscribe=1 OMP_NUM_THREADS=1
