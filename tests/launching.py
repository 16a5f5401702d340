"""The product as a separate process."""

import json
import os
import subprocess
import sys
from pathlib import Path

BIN = Path(sys.executable).parent
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if not name.startswith(("PMIX_", "PMI_"))
} | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
# The scripts that run on several ranks take cases from the benchmarks, as the tests do.
BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
ENVIRONMENT["PYTHONPATH"] = os.pathsep.join(
    filter(None, [os.environ.get("PYTHONPATH"), str(BENCHMARKS)])
)


def command(arguments, ranks=1):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *map(str, arguments)]


def python(*arguments, ranks=1, cwd=None, status=0, env=None, **more):
    done = subprocess.run(
        command(arguments, ranks),
        cwd=cwd,
        env=ENVIRONMENT | (env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=400,
        **more,
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def pnp(*arguments, **options):
    return python("-m", "pnp_dolfinx", *arguments, **options)


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text())
