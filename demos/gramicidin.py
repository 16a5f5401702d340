"""The I-V curve of gramicidin A in KCl, from its structure.

    mpirun -n 2 python demos/gramicidin.py 1MAG.pqr

Get entry 1MAG from the Protein Data Bank (https://www.rcsb.org/structure/1MAG), and give it charges
and radii with pdb2pqr; its D-amino acids and end groups need a force field that has them. A ready
file is in the GitHub repository fanronghong/mfem, at miniapps/pnp/pnp_data/1MAG.pqr. The pore must
lie along z; give --membrane if your file is shifted.
"""

import argparse
import logging
from pathlib import Path

from mpi4py import MPI

import pnp_dolfinx as pnp

BULK_DIFFUSIVITY = {"K": 1.96e-9, "Cl": 2.03e-9}
# A fitted input, not a prediction: the current is nearly proportional to it.
PORE_DIFFUSIVITY_SHARE = 1 / 18


def gramicidin_case(
    pqr: Path,
    molar: float,
    millivolts: list[float],
    membrane: tuple[float, float],
    resolution: float,
) -> pnp.Case:
    centre, half = sum(membrane) / 2, (membrane[1] - membrane[0]) / 2
    # The pore's value inside the membrane, rising smoothly to the bulk's over 2 Å at each mouth.
    ramp = f"min(1, max(0, (abs(z - {centre}) - {half}) / 2))"
    profile = f"{PORE_DIFFUSIVITY_SHARE} + {1 - PORE_DIFFUSIVITY_SHARE} * sin(pi / 2 * {ramp})**2"
    return pnp.Case(
        mesh=pnp.Mesh(pqr=str(pqr.absolute()), membrane=membrane, resolution=resolution),
        species={
            name: pnp.Species(
                charge=charge,
                bulk=f"{molar} M",
                diffusivity={
                    "expression": f"{BULK_DIFFUSIVITY[name]} * ({profile})",
                    "unit": "m^2/s",
                },
            )
            for name, charge in (("K", 1), ("Cl", -1))
        },
        regions={
            "solvent": pnp.Region(permittivity=78),
            "protein": pnp.Region(permittivity=2, ions=False),
            "membrane": pnp.Region(permittivity=2, ions=False),
        },
        boundaries={
            "top": pnp.Boundary(concentration="bulk"),
            "bottom": pnp.Boundary(potential="0 V", concentration="bulk"),
        },
        sweep=pnp.Sweep(boundary="top", potential=[f"{value} mV" for value in millivolts]),
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("pqr", type=Path)
    parser.add_argument("--molar", type=float, default=0.1)
    parser.add_argument("--millivolts", type=float, nargs="+", default=[-200, -100, 0, 100, 200])
    parser.add_argument("--membrane", type=float, nargs=2, default=(-14, 7), help="z, in Å")
    parser.add_argument("--resolution", type=float, default=0.5, help="in Å")
    parser.add_argument("--output", type=Path, default=Path("results/gramicidin"))
    arguments = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    logging.getLogger("pnp_dolfinx").setLevel(logging.INFO)
    case = gramicidin_case(
        arguments.pqr,
        arguments.molar,
        arguments.millivolts,
        arguments.membrane,
        arguments.resolution,
    )
    summary = pnp.run(case, arguments.output, overwrite=True).summary
    if MPI.COMM_WORLD.rank > 0:
        return
    print(f"{'mV':>6} {'pA':>12} {'K share':>8} {'imbalance, pA':>14} {'lowest c, mM':>13}")
    for result in summary["results"]:
        top, bottom = result["current"]["top"], result["current"]["bottom"]
        share = f"{top['K'] / top['total']:.1%}" if result["sweep_potential"] else ""
        print(
            f"{result['sweep_potential'] * 1e3:6.0f} {top['total'] * 1e12:12.5g} {share:>8} "
            f"{(top['total'] + bottom['total']) * 1e12:14.1e} "
            f"{min(result['min_concentration'].values()):13.3g}"
        )
    if "conductance" in summary["sweep"]:
        print(f"conductance at 0 V: {summary['sweep']['conductance'] * 1e12:.3g} pS")
    print(f"{summary['unknowns']:,} unknowns in {summary['seconds']:.0f} s")
    print("pictures:", *pnp.plot(arguments.output))


if __name__ == "__main__":
    main()
