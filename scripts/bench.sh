#!/usr/bin/env bash
# Runs the kernel benchmarks and those of whole runs. The machine should be otherwise idle.
source "$(dirname "$0")/setup.sh"
exec cargo bench --locked --bench kernels --bench conduit_multiscale --bench ensembles --bench whole_run --bench time_groups --bench block_methods --bench transport --bench deformation --bench multiscale
