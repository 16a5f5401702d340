"""The methods by name."""

from pnp_dolfinx.methods.level import Level
from pnp_dolfinx.methods.method import Method
from pnp_dolfinx.methods.newton import Newton, TwoGridNewton
from pnp_dolfinx.methods.paper import FullyDecoupled, Gummel, SemiDecoupled

ONE_GRID = {method.name: method for method in (Gummel, Newton)}
TWO_GRID = {method.name: method for method in (SemiDecoupled, FullyDecoupled, TwoGridNewton)}


def create_method(name: str, fine: Level, coarse: Level | None) -> Method:
    if name in ONE_GRID:
        return ONE_GRID[name](fine)
    assert coarse is not None
    return TWO_GRID[name](fine, coarse)
