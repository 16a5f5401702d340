#!/usr/bin/env bash
# Sets up .venv with the DOLFINx wheels. Needs no root; names what the system lacks.
set -euo pipefail
cd "$(dirname "$0")/.."

fail() { printf 'make install: %s\n' "$@" >&2; exit 1; }

[ "$(uname -sm)" = "Linux x86_64" ] ||
    fail "the DOLFINx wheels are for Linux on x86-64; docs/install.md has the other routes"

find_python() {
    local candidate
    for candidate in ${PYTHON:-} python3 python3.13 python3.12 \
        "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[3-9]*/bin/python \
        "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.12*/bin/python; do
        "$candidate" -c '
import ensurepip, os, sys, sysconfig
assert sys.version_info >= (3, 12) and os.path.exists(sysconfig.get_path("include") + "/Python.h")
print(sys.executable)' 2>/dev/null && return
    done
    return 1
}

missing=()
command -v cc >/dev/null || missing+=(gcc libc6-dev)
libraries=$(PATH="$PATH:/sbin:/usr/sbin" ldconfig -p)
for pair in libGLU.so.1:libglu1-mesa libGL.so.1:libgl1 libXcursor.so.1:libxcursor1 \
    libXft.so.2:libxft2 libXinerama.so.1:libxinerama1 libgomp.so.1:libgomp1; do
    [[ $libraries == *"${pair%:*}"* ]] || missing+=("${pair#*:}")
done
[ ${#missing[@]} -eq 0 ] ||
    fail "system packages are missing. On Debian or Ubuntu:" "sudo apt-get install ${missing[*]}"

if [ ! -x .venv/bin/python ]; then
    python=$(find_python) ||
        fail "Python 3.12 or later is missing, with venv and its headers (Debian 13: python3-venv" \
            "python3-dev; elsewhere: pyenv install 3.13). To name one: make install PYTHON=/path/to/python"
    "$python" -m venv .venv
fi
.venv/bin/python -m pip install --quiet --editable ".[wheels,dev]"
.venv/bin/pnp info
