"""How the cost grows with the unknowns, and falls with the ranks."""

import itertools
from argparse import Namespace

from processes import race
from ratios import agree, agree_each, currents, h1_error, ratio, work
from timed_cases import FULLY_DECOUPLED, GROUPS, WATER, example_run, mapped_cone_run, pore3d_run

# The coarse grid's cells along a side, the steps, and solver.linear.
GROUP_RUNS = [(8, 2048, "auto"), (16, 1500, "auto"), (16, 200, "amg"), (24, 100, "auto")]


def stretched(arguments: Namespace) -> None:
    """Stretched 2D cells, four times as many each time; with --large, up to 2 million unknowns."""
    runs = [mapped_cone_run(refine) for refine in range(1, 4 + arguments.large)]
    race(runs, arguments.repeats)
    for small, large in itertools.pairwise(runs):
        agree_each("currents", currents(small, "bottom"), currents(large, "bottom"), 0.01)
        ratio(large, small)
    for each in runs:
        work(each)


def pore3d(arguments: Namespace) -> None:
    """The 3D pore on 2 ranks, with 0.1 and 1 million unknowns; with --large, 8 million too."""
    runs = [pore3d_run("a tenth", "mesh.parameters.wall_cell=1.2"), pore3d_run("a million")]
    if arguments.large:
        runs.append(pore3d_run("8 million", "mesh.refine=3", "mesh.coarse_refine=2"))
    race(runs, arguments.repeats)
    for small, large in itertools.pairwise(runs):
        agree("currents", currents(small, "top"), currents(large, "top"), 0.05)
        ratio(large, small)
    for each in runs:
        work(each)


def ranks3d(arguments: Namespace) -> None:
    """The 3D pore with a million unknowns, on 2 ranks against one."""
    serial, parallel = pore3d_run("1 rank", ranks=1), pore3d_run("2 ranks")
    race([serial, parallel], arguments.repeats)
    agree("currents on 1 and 2 ranks", currents(serial, "top"), currents(parallel, "top"), 1e-5)
    ratio(serial, parallel)
    for each in (serial, parallel):
        work(each)


def groups(arguments: Namespace) -> None:
    """Example 5.1's species on two groups of a rank, against a split mesh and against one rank."""
    for coarse, steps, linear in GROUP_RUNS:
        cells = coarse**2
        settings = [FULLY_DECOUPLED, f"solver.linear={linear}", f"time.step=1/{cells}**2"]
        settings += [f"mesh.cells=[{cells},{cells}]", f"mesh.coarse_cells=[{coarse},{coarse}]"]
        settings += [f"time.end={steps}/{cells}**2"]
        print(f"  h = 1/{cells}, {steps} steps, linear = {linear}")
        runs = [
            example_run("1 rank", *settings),
            example_run("split mesh", *settings, ranks=2),
            example_run("groups", *settings, GROUPS, ranks=2),
        ]
        race(runs, arguments.repeats)
        one, *others = (h1_error(each, "p1") for each in runs)
        agree("H1 errors of p1", others, one, 1e-4)
        for each in runs[1:]:
            ratio(runs[0], each)


def flow3d(arguments: Namespace) -> None:
    """The 3D pore with flow on 2 ranks, with 0.1 and 1 million unknowns."""
    small, large = (
        pore3d_run(name, WATER, f"mesh.parameters.wall_cell={cell}")
        for name, cell in {"a tenth": 1.8, "a million": 0.66}.items()
    )
    race([small, large], arguments.repeats)
    rates = (each.answer["results"][0]["flow_rate"]["top"] for each in (small, large))
    agree("flow rates on both meshes", *rates, 0.2)
    ratio(large, small)
    for each in (small, large):
        work(each)
