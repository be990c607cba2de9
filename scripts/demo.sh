#!/usr/bin/env bash
# Builds fissura and runs a bundled waterflood on two ranks, each time into a new folder under results/.
source "$(dirname "$0")/setup.sh"
cargo build --release --locked
mkdir -p results
out=$(mktemp -d "results/five-spot-$(date +%Y%m%d-%H%M%S)-XXX")
mpirun -n 2 "${CARGO_TARGET_DIR:-target}/release/fissura" run cases/five-spot.toml --out "$out"
