"""Tables 1 to 6 of Shen, Shu, Yang and Lu, beside the paper's figures, with two pictures.

mpirun -n 2 python demos/example_5_1.py [--all]
"""

import argparse
import logging
import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI

import pnp_dolfinx as pnp

CASE = Path(__file__).parent / "cases" / "manufactured.toml"
FIELDS = ("potential", "p1", "p2")
COARSE_CELLS = (3, 4, 5, 6, 7, 8)
# The paper's two-grid tables show the potential after one more fine Poisson solve.
RUNS = {
    "gummel": {"method": "gummel"},
    "semi-decoupled": {"method": "semi-decoupled"},
    "semi-decoupled, closed": {"method": "semi-decoupled", "closing_poisson": True},
    "fully-decoupled": {"method": "fully-decoupled"},
}
# Number: run, norm, and the paper's errors of each field at each size.
# fmt: off
TABLES = {
    1: ("gummel", "L2", [
        [7.3983e-3, 2.4124e-3, 9.9267e-4, 4.8039e-4, 2.5946e-4, 1.5221e-4],
        [3.2614e-2, 1.0904e-2, 4.5135e-3, 2.1894e-3, 1.1835e-3, 6.9466e-4],
        [1.2117e-1, 4.2949e-2, 1.8098e-2, 8.8305e-3, 4.7870e-3, 2.8131e-3]]),
    2: ("gummel", "H1", [
        [1.5014e-1, 8.5653e-2, 5.4812e-2, 3.8128e-2, 2.8011e-2, 2.1458e-2],
        [7.1128e-1, 4.1627e-1, 2.7032e-1, 1.9159e-1, 1.4457e-1, 1.1497e-1],
        [2.6894, 1.6096, 1.0454, 7.3134e-1, 5.3916e-1, 4.1421e-1]]),
    3: ("semi-decoupled", "H1", [
        [1.5014e-1, 8.5654e-2, 5.4812e-2, 3.8125e-2, 2.8006e-2, 2.1450e-2],
        [7.0997e-1, 4.1360e-1, 2.6605e-1, 1.8547e-1, 1.3635e-1, 1.0448e-1],
        [2.6896, 1.6093, 1.0447, 7.3026e-1, 5.3766e-1, 4.1223e-1]]),
    4: ("semi-decoupled", "L2", [
        [7.4133e-3, 2.4206e-3, 9.9652e-4, 4.8235e-4, 2.6054e-4, 1.5285e-4],
        [3.2547e-2, 1.0885e-2, 4.5062e-3, 2.1860e-3, 1.1817e-3, 6.9361e-4],
        [1.2124e-1, 4.2978e-2, 1.8111e-2, 8.8367e-3, 4.7904e-3, 2.8151e-3]]),
    5: ("fully-decoupled", "H1", [
        [1.5014e-1, 8.5657e-2, 5.4814e-2, 3.8127e-2, 2.8007e-2, 2.1451e-2],
        [7.0999e-1, 4.1366e-1, 2.6613e-1, 1.8554e-1, 1.3641e-1, 1.0454e-1],
        [2.6896, 1.6093, 1.0447, 7.3032e-1, 5.3770e-1, 4.1227e-1]]),
}
# fmt: on
PAPER_SECONDS = {
    "gummel": [4.35, 37.62, 351.76, 3423.40, 8954.83, 28221.89],
    "semi-decoupled": [1.19, 7.83, 29.52, 99.10, 253.18, 666.44],
    "fully-decoupled": [0.62, 6.19, 22.89, 84.28, 225.79, 603.31],
}


def solve(coarse: int, solver: dict[str, Any]) -> pnp.Result:
    """With h = H² and steps of h²."""
    changes = {
        "mesh.cells": [coarse**2] * 2,
        "mesh.coarse_cells": [coarse] * 2,
        "time.step": 1 / coarse**4,
        "output.times": [],
        "solver": solver,
    }
    return pnp.run(pnp.load_case(CASE, changes))


def errors(results: list[pnp.Result], field: str, norm: str) -> list[float]:
    return [result.final["error"][field][norm] for result in results]


def print_tables(results: dict[str, list[pnp.Result]], cells: list[int]) -> None:
    for number, (run, norm, paper) in TABLES.items():
        columns = [
            (f, errors(results[run], f, norm), p) for f, p in zip(FIELDS, paper, strict=True)
        ]
        if closed := results.get(f"{run}, closed"):
            columns.append(("closed φ", errors(closed, "potential", norm), paper[0]))
        print(f"\nTable {number}: {norm} errors of {run}")
        print("  1/h" + "".join(f"{name:>13} order      paper" for name, _, _ in columns))
        for row, count in enumerate(cells):
            line = f"{count:5d}"
            for _, ours, theirs in columns:
                order = (
                    f"{math.log(ours[row - 1] / ours[row], count / cells[row - 1]):.2f}"
                    if row
                    else ""
                )
                line += f"{ours[row]:13.4e} {order:>5} {theirs[row]:10.4e}"
            print(line)
    print("\nTable 6: seconds (the paper's are from its own machine and code)")
    print("  1/h" + "".join(f"{run:>17}     paper" for run in PAPER_SECONDS))
    for row, count in enumerate(cells):
        times = (
            f"{results[r][row].summary['seconds']:17.2f} {p[row]:9.2f}"
            for r, p in PAPER_SECONDS.items()
        )
        print(f"{count:5d}" + "".join(times))


def convergence_figure(results: dict[str, list[pnp.Result]], cells: list[int]) -> Figure:
    figure, h = Figure(figsize=(12, 7), layout="constrained"), 1 / np.array(cells)
    for order, norm, row in zip((2, 1), ("L2", "H1"), figure.subplots(2, 3), strict=True):
        for field, axes in zip(FIELDS, row, strict=True):
            for (run, each), marker in zip(results.items(), "osx+", strict=True):
                axes.loglog(
                    h, errors(each, field, norm), marker=marker, fillstyle="none", label=run
                )
            first = errors(results["gummel"], field, norm)[0]
            axes.loglog(h, 0.6 * first * (h / h[0]) ** order, "k:", label=f"order {order}")
            axes.set(xlabel="h", ylabel=f"{norm} error of {field}")
            axes.set_xticks(h, [f"1/{count}" for count in cells])
            axes.set_xticks([], minor=True)
        row[0].legend()
    return figure


def fields_figure(result: pnp.Result) -> Figure | None:
    """On rank 0, which collects the values for drawing."""
    points = result.fields["potential"].function_space.tabulate_dof_coordinates()[:, :2]
    parts = MPI.COMM_WORLD.gather(
        np.column_stack([points, *(result.fields[f].x.array for f in FIELDS)])
    )
    if parts is None:
        return None
    x, y, *computed = np.vstack(parts).T
    amplitudes = (1 - math.exp(-0.5), math.sin(0.5), math.sin(1.0))
    figure = Figure(figsize=(12, 7), layout="constrained")
    for k, column in enumerate(figure.subplots(2, 3).T):
        exact = amplitudes[k] * np.sin((k + 1) * np.pi * x) * np.sin((k + 1) * np.pi * y)
        for axes, title, values in zip(
            column, ("exact", "two-grid"), (exact, computed[k]), strict=True
        ):
            image = axes.tripcolor(
                x, y, values, shading="gouraud", vmin=exact.min(), vmax=exact.max()
            )
            axes.set(title=f"{title} {FIELDS[k]}, t = 0.5", xlabel="x", ylabel="y", aspect="equal")
            figure.colorbar(image)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="all six sizes, not the first three")
    parser.add_argument("--output", type=Path, default=Path("results/example-5.1"))
    arguments = parser.parse_args()
    logging.basicConfig(format="warning: %(message)s")
    sizes = COARSE_CELLS if arguments.all else COARSE_CELLS[:3]
    solve(sizes[0], RUNS["semi-decoupled"])  # compiles the forms, so that no time includes that
    results = {run: [solve(coarse, solver) for coarse in sizes] for run, solver in RUNS.items()}
    if fields := fields_figure(results["semi-decoupled"][-1]):
        cells = [coarse**2 for coarse in sizes]
        print_tables(results, cells)
        arguments.output.mkdir(parents=True, exist_ok=True)
        fields.savefig(arguments.output / "fields.png")
        convergence_figure(results, cells).savefig(arguments.output / "convergence.png")
        print(f"\nThe pictures are in {arguments.output}")


if __name__ == "__main__":
    main()
