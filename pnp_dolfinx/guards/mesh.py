"""Warnings that the mesh gives rise to before anything is solved."""

from mpi4py import MPI

from pnp_dolfinx.discrete.term import Finding
from pnp_dolfinx.geometry.unresolved import unresolved_features
from pnp_dolfinx.model import Model
from pnp_dolfinx.support.parallel import on_root


def mesh_warnings(model: Model, comm: MPI.Comm) -> list[Finding]:
    def look() -> list[Finding]:
        # The errors against [exact] tell the truth about any such feature.
        features = (
            []
            if model.problem.exact
            else unresolved_features(*model.meshes["base"], model.problem, model.refine)
        )
        remedy = "Put nodes on its edges" + ("." if model.accuracy else ", or set mesh.accuracy.")
        notes = [(f"mesh: {note}",) * 2 for note in model.meshes["base"][0].notes]
        return notes + [
            (
                f"missed {each.key}",
                f"{each.key} has a jump or a narrow feature near "
                f"({', '.join(f'{x:.6g}' for x in each.location)}) that the cells are too large "
                f"for, so the results may be far off. {remedy}",
            )
            for each in features
        ]

    return on_root(comm, look)
