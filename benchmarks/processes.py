"""Whole processes, timed side by side."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
CASES = HERE.parent / "demos" / "cases"
# A run of more seconds than this is not repeated.
LONG_RUN = 20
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

    def solved(self) -> "Contender":
        """Runs it once, for its answer alone."""
        self.run()
        return self

    def run(self, warming_up: bool = False) -> float:
        extra = self.warm_up if warming_up else ()
        one_thread = os.environ | {"OMP_NUM_THREADS": "1"}
        with tempfile.TemporaryDirectory() as name:
            beside = Path(sys.executable).with_name("mpirun")
            launcher = [str(beside) if beside.exists() else "mpirun", "-n", str(self.ranks)]
            meter = [sys.executable, "-S", "-c", _METER, "memory"]
            command = [*(launcher if self.ranks > 1 else ()), *meter, *self.command, *extra]
            started = time.perf_counter()
            done = subprocess.run(command, cwd=name, env=one_thread, capture_output=True, text=True)
            seconds = time.perf_counter() - started
            if done.returncode:
                sys.exit(f"{self.name} failed:\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}")
            self.gigabytes = sum(map(int, Path(name, "memory").read_text().split())) / 1e9
            if not warming_up:
                self.answer = self.read(Path(name), done.stdout)
        return seconds


def pnp(
    name: str, case: Path, *settings: str, warm_up: Sequence[str] = (), ranks: int = 1
) -> Contender:
    command = [sys.executable, "-m", "pnp_dolfinx", "run", str(case), "--output", "out"]
    command += ["--set", *settings] if settings else []
    return Contender(name, command, _summary, ["--set", *warm_up] if warm_up else (), ranks)


def script(name: str, file: str, *arguments: str, warm_up: Sequence[str] = ()) -> Contender:
    command = [sys.executable, str(HERE / file), *arguments]
    return Contender(name, command, lambda _, text: json.loads(text.splitlines()[-1]), warm_up)


def race(contenders: Sequence[Contender], repeats: int) -> None:
    """In turns, so that a drift in the machine's speed touches all alike."""
    for contender in contenders:
        contender.run(warming_up=True)
    for _ in range(repeats):
        for contender in contenders:
            if not contender.seconds or contender.median <= LONG_RUN:
                contender.seconds.append(contender.run())
    for each in contenders:
        _show(each)


def elsewhere(prefix: Sequence[str], ours: Contender, repeats: int) -> Contender:
    """A run of `pnp` on another installation. It is timed from within, so entering costs nothing.

    `prefix` runs the command behind it there, in the root of a copy of this repository.
    """
    words = [word.replace(str(HERE.parent), "{root}") for word in ours.command[1:]]
    order = json.dumps([words, ours.warm_up, ours.ranks, repeats])
    command = [*prefix, "python3", "benchmarks/processes.py", order]
    done = subprocess.run(command, cwd=HERE.parent, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"{ours.name} failed behind {' '.join(prefix)}")
    twin = replace(ours, name=f"{ours.name}, elsewhere", **json.loads(done.stdout.splitlines()[-1]))
    _show(twin)
    return twin


def _serve(words: list[str], warm_up: list[str], ranks: int, repeats: int) -> None:
    """The other end of `elsewhere`."""
    command = [sys.executable, *(word.replace("{root}", str(HERE.parent)) for word in words)]
    ours = Contender("ours", command, _summary, warm_up, ranks)
    race([ours], repeats)
    print(json.dumps({key: getattr(ours, key) for key in ("seconds", "gigabytes", "answer")}))


def _show(each: Contender) -> None:
    spread = f"{min(each.seconds):.2f} to {max(each.seconds):.2f}"
    spread = spread if len(each.seconds) > 1 else "one run"
    print(f"  {each.name:<38}{each.median:8.2f} s ({spread}), {each.gigabytes:.2f} GB", flush=True)


def _summary(folder: Path, _: str) -> dict[str, Any]:
    return json.loads((folder / "out" / "summary.json").read_text())


if __name__ == "__main__":
    _serve(*json.loads(sys.argv[1]))
