"""Whole processes, timed side by side."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# Runs a rank, and then adds its peak memory to a file.
_METER = """import resource, subprocess, sys
status = subprocess.call(sys.argv[2:], close_fds=False)
with open(sys.argv[1], "a") as file:
    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024, file=file)
sys.exit(status)"""


@dataclass
class Contender:
    name: str
    command: Sequence[str]
    # From the folder that it ran in and what it printed.
    read: Callable[[Path, str], Any]
    # Added to the command to make a short run that fills the form cache.
    warm_up: Sequence[str] = ()
    ranks: int = 1
    seconds: list[float] = field(default_factory=list)
    gigabytes: float = 0.0
    answer: Any = None

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    def run(self, extra: Sequence[str] = ()) -> float:
        with tempfile.TemporaryDirectory() as name:
            beside = Path(sys.executable).with_name("mpirun")
            launcher = [str(beside) if beside.exists() else "mpirun", "-n", str(self.ranks)]
            meter = [sys.executable, "-S", "-c", _METER, "memory"]
            command = [*(launcher if self.ranks > 1 else ()), *meter, *self.command, *extra]
            started = time.perf_counter()
            done = subprocess.run(command, cwd=name, capture_output=True, text=True)
            seconds = time.perf_counter() - started
            if done.returncode:
                sys.exit(f"{self.name} failed:\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}")
            self.gigabytes = sum(map(int, Path(name, "memory").read_text().split())) / 1e9
            self.answer = self.read(Path(name), done.stdout)
        return seconds


def pnp(
    name: str, case: Path, *settings: str, warm_up: Sequence[str] = (), ranks: int = 1
) -> Contender:
    command = [sys.executable, "-m", "pnp_dolfinx", "run", str(case), "--output", "out"]
    command += ["--set", *settings] if settings else []
    return Contender(name, command, _summary, ["--set", *warm_up] if warm_up else (), ranks)


def script(name: str, file: str, *arguments: str, warm_up: Sequence[str] = ()) -> Contender:
    command = [sys.executable, str(Path(__file__).parent / file), *arguments]
    return Contender(name, command, lambda _, text: json.loads(text.splitlines()[-1]), warm_up)


def race(contenders: Sequence[Contender], repeats: int) -> None:
    """In turns, so that a drift in the machine's speed touches all alike."""
    for contender in contenders:
        contender.run(contender.warm_up)
    for _ in range(repeats):
        for contender in contenders:
            contender.seconds.append(contender.run())
    for each in contenders:
        spread = f"{min(each.seconds):.2f} to {max(each.seconds):.2f}"
        print(
            f"  {each.name:<38}{each.median:8.2f} s ({spread}), {each.gigabytes:.2f} GB", flush=True
        )


def _summary(folder: Path, _: str) -> dict[str, Any]:
    return json.loads((folder / "out" / "summary.json").read_text())
