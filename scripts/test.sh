#!/usr/bin/env bash
# All tests, with the given Python: two at a time, then those that start several ranks.
set -euo pipefail
cd "$(dirname "$0")/.."
"$1" -m pytest -q -n 2 -m "not mpi"
"$1" -m pytest -q -m mpi
