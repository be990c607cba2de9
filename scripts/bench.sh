#!/usr/bin/env bash
# Runs the kernel benchmarks and the whole-run benchmark. The machine should be otherwise idle.
source "$(dirname "$0")/setup.sh"
exec cargo bench --locked --bench kernels --bench whole_run
