"""Against other programs: a plain DOLFINx script, and DEVSIM."""

import importlib.util
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from peer_meshes import export_fine_grid
from processes import CASES, HERE, Contender, elsewhere, pnp, race, script
from ratios import agree, agree_each, currents, h1_error, ratio, work
from timed_cases import FULLY_DECOUPLED, GROUPS, WALL_CELL, cone_run, example_run, nanopore_run

from pnp_dolfinx import load_case

ACCURACY = 0.005


def example(arguments: Namespace) -> None:
    """Example 5.1 against the plain script, and on 2 ranks against one."""
    semi, fully = example_run("semi-decoupled"), example_run("fully-decoupled", FULLY_DECOUPLED)
    multigrid = example_run("semi-decoupled, linear = amg", "solver.linear=amg")
    split = example_run("semi-decoupled, 2 ranks", ranks=2)
    groups = example_run("fully-decoupled, 2 groups", FULLY_DECOUPLED, GROUPS, ranks=2)
    plain = script("plain DOLFINx script", "plain_gummel.py", "64", warm_up=["8"])
    race([semi, multigrid, split, fully, groups, plain], arguments.repeats)
    for name in ("p1", "p2"):
        for one, other in ((semi, multigrid), (semi, split), (fully, groups)):
            both = (h1_error(each, name) for each in (one, other))
            agree(f"H1 errors of {name}, {other.name} and {one.name},", *both, 1e-4)
        # In the paper too, Algorithm 4.2's error is larger by several percent.
        for ours, most in ((semi, 0.01), (fully, 0.08)):
            what = f"H1 errors of {name}, {ours.name} and the script,"
            agree(what, h1_error(ours, name), plain.answer[name], most)
    for slow, fast in (
        (plain, semi),
        (plain, multigrid),
        (plain, fully),
        (semi, split),
        (fully, groups),
    ):
        ratio(slow, fast)
    for each in (semi, fully):
        work(each)


def nanopore(arguments: Namespace) -> None:
    """An I-V curve against DEVSIM on the same mesh."""
    case = HERE / "nanopore.toml"
    with _same_mesh(case, {"mesh.parameters.wall_cell": WALL_CELL}) as mesh:
        peer = _devsim("devsim_nanopore.py", mesh)
        runs = _race_devsim(nanopore_run("ours"), peer, arguments)
    for ours in runs:
        both = currents(ours, "bottom"), peer.answer["currents"]
        agree(f"currents of {ours.name} and DEVSIM", *both, ACCURACY)
        ratio(peer, ours)


def transient(arguments: Namespace) -> None:
    """The nanopore after a voltage step, to 0.5% in time, against DEVSIM on the same mesh."""
    case = HERE / "nanopore-step.toml"
    _check_steps(case)
    ours = pnp("ours", case, warm_up=["mesh.parameters.wall_cell=12", "time.tolerance=0.01"])
    with _same_mesh(case, {}) as mesh:
        peer = _devsim("devsim_step.py", mesh)
        runs = _race_devsim(ours, peer, arguments)
    theirs = peer.answer["currents"]
    for ours in runs:
        after_step = currents(ours, "bottom")[-len(theirs) :]
        agree_each(f"ionic currents of {ours.name} and DEVSIM", after_step, theirs, 2 * ACCURACY)
        ratio(peer, ours)


def _check_steps(case: Path) -> None:
    """Each solver against itself in steps about a quarter as long, on a coarse mesh."""
    coarse = {"mesh.parameters.wall_cell": 12, "mesh.refine": 1}
    with _same_mesh(case, coarse) as mesh:
        theirs = [_devsim("devsim_step.py", mesh, f"--finer={k}").solved() for k in (1, 4)]
    agree_each(
        "DEVSIM's currents in its steps and finer ones",
        *(each.answer["currents"] for each in theirs),
        ACCURACY,
    )
    settings = [f"{key}={value}" for key, value in coarse.items()]
    finer = f"time.tolerance={load_case(case).time.tolerance / 4**3}"
    ours = [pnp("ours, coarse", case, *settings, *more).solved() for more in ([], [finer])]
    after_step = (currents(each, "bottom")[-len(theirs[0].answer["currents"]) :] for each in ours)
    agree_each("our currents in our steps and finer ones", *after_step, ACCURACY)


def cone(arguments: Namespace) -> None:
    """A cone of 12 µm to 0.5%, with meshing, against DEVSIM on equal-sided cells."""
    peer = _devsim("devsim_cone.py")
    runs = _race_devsim(cone_run("ours", ACCURACY), peer, arguments)
    reference = currents(cone_run("reference", ACCURACY / 5).solved(), "bottom")
    agree_each("currents of DEVSIM and the reference", peer.answer["currents"], reference, ACCURACY)
    for ours in runs:
        what = f"currents of {ours.name} and the reference"
        agree_each(what, currents(ours, "bottom"), reference, ACCURACY)
        ratio(peer, ours)


def diode(arguments: Namespace) -> None:
    """A pn junction with recombination, for its agreement with DEVSIM."""
    law = "(holes*electrons - 1e20) / (1e-8*(holes + electrons + 2e10))"
    rate = f"{{ expression = '{law}', unit = '/cm^3/s', concentration_unit = '/cm^3' }}"
    settings = "reactions.traps.equation=holes + electrons =", f"reactions.traps.rate={rate}"
    volts = "sweep.potential=['-0.4 V', '0.2 V', '0.5 V']"
    peer = _devsim("devsim_diode.py")
    for ours in _race_devsim(
        pnp("ours", CASES / "pn-junction.toml", *settings, volts), peer, arguments
    ):
        both = currents(ours, "left"), peer.answer["currents"]
        agree_each(f"currents of {ours.name} and DEVSIM", *both, 0.01)


def _devsim(file: str, *arguments: str) -> Contender:
    if not importlib.util.find_spec("devsim"):
        sys.exit("this comparison needs DEVSIM: pip install devsim")
    # It has no cache to fill, but its libraries should have been read.
    return script("DEVSIM", file, *arguments, warm_up=["--help"])


def _race_devsim(ours: Contender, peer: Contender, arguments: Namespace) -> list[Contender]:
    """Gives our run, and that on the second installation if there is one."""
    race([ours, peer], arguments.repeats)
    runs = [ours, elsewhere(arguments.also, ours, arguments.repeats)] if arguments.also else [ours]
    for each in runs:
        work(each)
    print(
        "  DEVSIM: {unknowns:,} unknowns, {solver}, {solves} solves, "
        "{iterations} Newton iterations".format(**peer.answer)
    )
    return runs


@contextmanager
def _same_mesh(case: Path, changes: dict[str, float]) -> Iterator[str]:
    """Its making is not counted against DEVSIM."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mesh.npz")
        export_fine_grid(load_case(case, changes).mesh, path)
        yield str(path)
