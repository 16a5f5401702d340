"""Tables 7 to 9 of Shen, Shu, Yang and Lu, for the set-up in cases/ion-channel.toml.

    mpirun -n 2 python demos/example_5_2.py [--finest 7]

Errors are root mean squares over a grid's vertices against the finest grid, in units of the bulk
concentration and of kT/e. The paper leaves its surface charges and units open, so its errors
cannot be compared with these; its node counts and times can.
"""

import argparse
import logging
import math
from pathlib import Path

import numpy as np
from mpi4py import MPI

import pnp_dolfinx as pnp

CASE = Path(__file__).parent / "cases" / "ion-channel.toml"
UNITS = {"p": 6.02e25 / 6.02214076e23, "n": 6.02e25 / 6.02214076e23, "potential": 0.025875}
METHODS = {"gummel": "EAFE with Gummel", "semi-decoupled": "the two-grid method, H = 2h"}
PAPER_SECONDS = [
    (2.499, 2.812),
    (4.298, 4.313),
    (11.83, 9.173),
    (47.584, 31.581),
    (211.146, 133.373),
    (1060, 631.299),
]
BLOCK_EDGES = ((-6, -2, 2, 6), (-2, -0.2, 0.2, 2))


def solve(level: int, method: str, output: Path | None = None) -> pnp.Result:
    changes = {
        "mesh.refine": level,
        "mesh.coarse_refine": level - 1,
        "solver": {"method": method, "potential_degree": 2},
        "output.fields_every": 0,
    }
    return pnp.run(pnp.load_case(CASE, changes), output, overwrite=True)


def on_vertices(result: pnp.Result, level: int) -> dict[str, np.ndarray]:
    """Each field as a table over the tensor grid of this level; NaN where there are no ions."""
    tables, count = {}, 3 * 2**level
    for name, unit in UNITS.items():
        function = result.fields[name]
        points = function.function_space.tabulate_dof_coordinates()
        index = np.array(
            [np.interp(points[:, k], BLOCK_EDGES[k], np.linspace(0, count, 4)) for k in (0, 1)]
        )
        vertex = np.abs(index - index.round()).max(axis=0) < 1e-6
        tables[name] = np.empty((count + 1, count + 1))
        for places, values in MPI.COMM_WORLD.allgather(
            (index[:, vertex].round().astype(int), function.x.array[vertex])
        ):
            tables[name][tuple(places)] = values / unit
    return tables


def errors(result: pnp.Result, finest: pnp.Result, level: int) -> dict[str, tuple[int, float]]:
    """For each field, the number of vertices and the paper's discrete norm of the error."""
    ours, best = on_vertices(result, level), on_vertices(finest, level)
    gaps = {name: (ours[name] - best[name])[np.isfinite(ours[name])] for name in UNITS}
    return {name: (len(gap), math.sqrt(np.mean(gap**2))) for name, gap in gaps.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--finest", type=int, default=7, choices=range(2, 8), help="7 is the paper's"
    )
    parser.add_argument("--output", type=Path, default=Path("results/example-5.2"))
    arguments = parser.parse_args()
    logging.basicConfig(format="warning: %(message)s")
    finest, levels = solve(arguments.finest, "gummel", arguments.output), range(1, arguments.finest)
    solve(1, "semi-decoupled")  # compiles the forms, so that no time includes that
    lines, seconds = [], {}
    for number, (method, title) in enumerate(METHODS.items(), 7):
        lines += [
            f"\nTable {number}: errors of {title}",
            "".join(f"   nodes{name:>11} order" for name in UNITS),
        ]
        before = None
        for level in levels:
            result = solve(level, method)
            now, line = errors(result, finest, level), ""
            for name, (nodes, error) in now.items():
                # As in the paper, against the square root of the number of nodes.
                order = (
                    f"{2 * math.log(before[name][1] / error, nodes / before[name][0]):.2f}"
                    if before
                    else ""
                )
                line += f"{nodes:8d}{error:11.3e}{order:>6}"
            lines.append(line)
            before, seconds[level, method] = now, result.summary["seconds"]
    lines += [
        "\nTable 9: seconds (the paper's are from its own machine and code)",
        "   nodes   Gummel    paper two-grid    paper",
    ]
    for level, paper in zip(levels, PAPER_SECONDS, strict=False):
        times = (
            f"{seconds[level, method]:9.2f}{p:9.1f}"
            for method, p in zip(METHODS, paper, strict=True)
        )
        lines.append(f"{(3 * 2**level + 1) ** 2:8d}" + "".join(times))
    counts = errors(finest, finest, arguments.finest)
    if MPI.COMM_WORLD.rank == 0:
        print(*lines, sep="\n")
        print(f"\nThe finest grid has {counts['p'][0]:,} and {counts['potential'][0]:,} nodes.")
        print("Pictures:", *pnp.plot(arguments.output))


if __name__ == "__main__":
    main()
