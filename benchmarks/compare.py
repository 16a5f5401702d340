"""Speed at equal accuracy. Run it on an otherwise idle machine.

python benchmarks/compare.py [example] [nanopore] [cone] [pore3d] [startup] [--repeats 3]
python benchmarks/compare.py [electrochemistry] [diode] [flow] [flow3d]
python benchmarks/compare.py gramicidin --pqr 1MAG.pqr
"""

import argparse
import importlib.util
import itertools
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from electrochemical_cases import TRIALS
from processes import Contender, pnp, race, script

from pnp_dolfinx import Case, load_case
from pnp_dolfinx.case.loading import case_text
from pnp_dolfinx.geometry.gmsh_files import read_geo

HERE = Path(__file__).resolve().parent
CASES = HERE.parent / "demos" / "cases"
WATER = "flow.viscosity=0.89 mPa s"


def agree(what: str, first: Any, second: Any, tolerance: float) -> None:
    gap = np.abs(np.subtract(first, second)).max() / np.abs(second).max()
    print(f"  {what} differ by {gap:.1e}")
    if not gap <= tolerance:
        sys.exit(f"the answers disagree by more than {tolerance}: {first} and {second}")


def ratio(slow: Contender, fast: Contender) -> None:
    print(f"  {slow.name} / {fast.name}: {slow.median / fast.median:.2f}", flush=True)


def currents(contender: Contender, boundary: str) -> list[float]:
    return [result["current"][boundary]["total"] for result in contender.answer["results"]]


def work(contender: Contender) -> None:
    summary = contender.answer
    counts = ", ".join(
        f"{count:,} {name}" for name, count in summary["statistics"].items() if count
    )
    print(
        f"  {contender.name}: {summary['unknowns']:,} unknowns, {summary['preconditioner']}, "
        f"{counts}" + f"; flow: {summary.get('flow')}" * ("flow" in summary)
    )


def example(arguments: argparse.Namespace) -> None:
    size = ["mesh.cells=[64,64]", "mesh.coarse_cells=[8,8]", "time.step=1/4096", "output.times=[]"]

    def ours(name: str, *settings: str) -> Contender:
        return pnp(
            name,
            CASES / "manufactured.toml",
            *size,
            "solver.linear=amg",
            *settings,
            warm_up=["time.end=0.001"],
        )

    semi, gummel = ours("semi-decoupled"), ours("gummel", "solver.method=gummel")
    printed = ours("gummel from the last state", "solver.method=gummel", "solver.extrapolate=false")
    plain = script("plain DOLFINx script", "plain_gummel.py", "64", warm_up=["8"])
    race([semi, gummel, printed, plain], arguments.repeats)
    errors = {each.name: each.answer["results"][-1]["error"] for each in (semi, gummel)}
    for field, error in plain.answer.items():
        agree(
            f"L2 errors of {field}, gummel and the script,",
            errors["gummel"][field]["L2"],
            error,
            0.01,
        )
    agree("H1 errors of p1, both methods,", *(each["p1"]["H1"] for each in errors.values()), 0.01)
    for slow in (plain, gummel, printed):
        ratio(slow, semi)
    for each in (semi, gummel, printed):
        work(each)


def nanopore(arguments: argparse.Namespace) -> None:
    settings = {"mesh.parameters.wall_cell": 0.88}
    given = [f"{key}={value}" for key, value in settings.items()]
    quick = ["mesh.parameters.wall_cell=5"]
    ours = [
        pnp(name, HERE / "nanopore.toml", *given, *more, warm_up=quick)
        for name, more in {
            "two-grid-newton": [],
            "newton": ["solver.method=newton"],
            "newton with linear = amg": ["solver.method=newton", "solver.linear=amg"],
        }.items()
    ]
    two_grid, contenders = ours[0], list(ours)
    with tempfile.TemporaryDirectory() as folder:
        if importlib.util.find_spec("devsim"):
            meshes = [Path(folder, name) for name in ("fine.npz", "quick.npz")]
            for path, wall_cell in zip(
                meshes, (settings["mesh.parameters.wall_cell"], 5), strict=True
            ):
                nodes = export_fine_mesh(wall_cell, path)
                print(f"  {path.stem} mesh: {nodes:,} nodes")
            contenders.append(
                script("DEVSIM", "devsim_nanopore.py", str(meshes[0]), warm_up=[str(meshes[1])])
            )
        else:
            print("  DEVSIM is not installed, so it is left out: pip install devsim")
        race(contenders, arguments.repeats)
    for newton in ours[1:]:
        both = (currents(each, "bottom") for each in (two_grid, newton))
        agree(f"currents of {two_grid.name} and {newton.name}", *both, 1e-5)
    for peer in contenders[len(ours) :]:
        agree("currents of DEVSIM and ours", peer.answer, currents(two_grid, "bottom"), 0.01)
        print(f"  DEVSIM at -0.5 and 0.5 V: {peer.answer[0]:.4e} and {peer.answer[-1]:.4e} A")
    for slow in contenders[1:]:
        ratio(slow, two_grid)
    for each in ours:
        work(each)


def export_fine_mesh(wall_cell: float, path: Path) -> int:
    """The case's fine grid, for the peer: the same triangles, each cut into four similar ones."""
    table = load_case(HERE / "nanopore.toml").mesh
    mesh = read_geo(Path(table.file or ""), table.parameters | {"wall_cell": wall_cell})
    groups = {group.label: mesh.cells[group.members] for group in mesh.regions}
    groups |= {group.label: group.members for group in mesh.boundaries}
    groups["interface"], points = np.vstack([groups["wall"], groups.pop("faces")]), mesh.points
    for _ in range(table.refine):
        triangles = np.vstack([groups[region.label] for region in mesh.regions])
        count = len(points)
        keys = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)) @ [count, 1])
        points = np.vstack([points, (points[keys // count] + points[keys % count]) / 2])
        for name, cells in groups.items():
            ends = np.sort(np.stack([cells, np.roll(cells, -1, axis=1)], axis=-1))
            nodes = np.hstack([cells, count + np.searchsorted(keys, ends @ [count, 1])])
            children = (
                [[0, 2], [2, 1]]
                if cells.shape[1] == 2
                else [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]
            )
            groups[name] = nodes[:, children].reshape(-1, cells.shape[1])
    np.savez(path, points=points, **groups)
    return len(points)


def cone(arguments: argparse.Namespace) -> None:
    quick = ["sweep.potential=['0 V']"]
    shape = "mesh.parameters={ tip_radius = 5, base_radius = 300, length = 12000 }"
    ours = pnp(
        "drawn, to 0.5%",
        CASES / "nanopore.toml",
        shape,
        "mesh.accuracy=0.005",
        "sweep.potential=['-1 V', '1 V']",
        "output.probes={}",
        warm_up=quick,
    )
    mapped = [
        pnp(
            f"mapped, refine = {k}",
            HERE / "mapped-cone.toml",
            f"mesh.refine={k}",
            warm_up=[*quick, "mesh.refine=1"],
        )
        for k in (1, 2, 3, 4)[: 3 + arguments.large]
    ]
    race([ours, *mapped], arguments.repeats)
    agree(
        "currents on the drawn and the finest mesh",
        *(currents(c, "bottom") for c in (ours, mapped[-1])),
        0.01,
    )
    ratio(ours, mapped[0])
    for small, large in itertools.pairwise(mapped):
        ratio(large, small)
    for each in (ours, *mapped):
        work(each)


def pore3d(arguments: argparse.Namespace) -> None:
    case, quick = HERE / "pore3d.toml", ["mesh.parameters.wall_cell=3"]
    small = pnp("a tenth, 2 ranks", case, "mesh.parameters.wall_cell=1.2", warm_up=quick, ranks=2)
    large, serial = pnp("2 ranks", case, warm_up=quick, ranks=2), pnp("1 rank", case, warm_up=quick)
    race([small, large, serial], arguments.repeats)
    agree("currents on 1 and 2 ranks", currents(serial, "top"), currents(large, "top"), 1e-5)
    agree("currents on both meshes", currents(small, "top"), currents(large, "top"), 0.05)
    ratio(large, small)
    ratio(serial, large)
    for each in (small, large, serial):
        work(each)


def startup(arguments: argparse.Namespace) -> None:
    importing = [sys.executable, "-c", "from mpi4py import MPI; import dolfinx.fem.petsc"]
    bare = Contender("import dolfinx.fem.petsc", importing, lambda *_: None)
    layer = pnp("double layer", CASES / "double-layer.toml")
    race([bare, layer], 5 * arguments.repeats)
    agree("our charge and Grahame's", layer.answer["results"][0]["charge"]["left"], 0.018784, 0.01)
    ratio(layer, bare)


def electrochemistry(arguments: argparse.Namespace) -> None:
    sweep, checks = TRIALS["reversible voltammogram"]
    sixty = 'impedance.frequency={ from = "0.01 Hz", to = "8 kHz", per_decade = 10 }'
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "case.toml")
        case.write_text(case_text(Case(**sweep)))
        layer = pnp("double layer", CASES / "double-layer.toml")
        others = [pnp("voltammogram", case), pnp("spectrum", CASES / "impedance.toml", sixty)]
        race([layer, *others], 2 * arguments.repeats)
    agree(
        "the first peak and the reference's",
        checks[0].read(others[0].answer),
        checks[0].expected,
        0.01,
    )
    print(f"  {len(others[1].answer['results'][0]['impedance']['real'])} frequencies")
    for each in others:
        ratio(each, layer)


def diode(arguments: argparse.Namespace) -> None:
    law = "(holes*electrons - 1e20) / (1e-8*(holes + electrons + 2e10))"
    rate = f"{{ expression = '{law}', unit = '/cm^3/s', concentration_unit = '/cm^3' }}"
    settings = "reactions.traps.equation=holes + electrons =", f"reactions.traps.rate={rate}"
    volts = "sweep.potential=['-0.4 V', '0.2 V', '0.5 V']"
    ours, peer = (
        pnp("ours", CASES / "pn-junction.toml", *settings, volts),
        script("DEVSIM", "devsim_diode.py"),
    )
    race([ours, peer], 1)
    agree("currents with recombination", np.divide(currents(ours, "left"), peer.answer), 1, 0.01)


def flow(arguments: argparse.Namespace) -> None:
    fixed = HERE / "nanopore.toml", "mesh.parameters.wall_cell=0.88"
    for name, case in {"a given mesh": fixed, "to 1%": (CASES / "nanopore.toml",)}.items():
        quick = ["sweep.potential=['0.1 V']"]
        still = pnp(f"{name}, at rest", *case, warm_up=quick)
        moving = pnp(f"{name}, with flow", *case, WATER, warm_up=quick)
        race([still, moving], arguments.repeats)
        agree("currents at rest and with flow", *(currents(c, "top") for c in (still, moving)), 0.3)
        ratio(moving, still)
        for each in (still, moving):
            work(each)


def flow3d(arguments: argparse.Namespace) -> None:
    case, quick = HERE / "pore3d.toml", ["mesh.parameters.wall_cell=3"]
    small, large = (
        pnp(name, case, WATER, f"mesh.parameters.wall_cell={cell}", warm_up=quick, ranks=2)
        for name, cell in {"a tenth, 2 ranks": 1.8, "2 ranks": 0.66}.items()
    )
    race([small, large], arguments.repeats)
    rates = (each.answer["results"][0]["flow_rate"]["top"] for each in (small, large))
    agree("flow rates on both meshes", *rates, 0.2)
    ratio(large, small)
    for each in (small, large):
        work(each)


def gramicidin(arguments: argparse.Namespace) -> None:
    if arguments.pqr is None:
        sys.exit("gramicidin needs --pqr; demos/gramicidin.py says where to get the file")
    sys.path.append(str(CASES.parent))
    from gramicidin import gramicidin_case

    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "case.toml")
        case.write_text(
            case_text(gramicidin_case(arguments.pqr, 0.1, [-200, -100, 0, 100, 200], (-14, 7), 0.5))
        )
        curve = pnp(
            "5 points, 2 ranks",
            case,
            warm_up=["mesh.resolution=1", "sweep.potential=['0 V']"],
            ranks=2,
        )
        race([curve], arguments.repeats)
    agree(
        "currents at both electrodes",
        currents(curve, "top"),
        np.negative(currents(curve, "bottom")),
        1e-6,
    )
    work(curve)


def main() -> None:
    every = example, nanopore, cone, pore3d, startup, electrochemistry, diode, flow, flow3d
    comparisons = {each.__name__: each for each in (*every, gramicidin)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(comparisons))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--large", action="store_true", help="the cone with 2 million unknowns too")
    parser.add_argument("--pqr", type=Path)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(comparisons):
        parser.error(f"unknown comparison: {', '.join(unknown)}")
    skipped = ["gramicidin"] * (not arguments.pqr) + ["diode"] * (
        not importlib.util.find_spec("devsim")
    )
    for name in arguments.names or [n for n in comparisons if n not in skipped]:
        print(name, flush=True)
        comparisons[name](arguments)


if __name__ == "__main__":
    main()
