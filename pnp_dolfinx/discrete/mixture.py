"""How the solver's unknowns for the species, their activities, relate to their concentrations."""

import numpy as np

from pnp_dolfinx.discrete.term import Blocks, Term
from pnp_dolfinx.fields import Field, State
from pnp_dolfinx.sparse.blocks import Block

# Of one species' concentration by another's activity, where that is not zero.
Slopes = dict[tuple[Field, Field], np.ndarray | float]


class Mixture(Term):
    """The ideal one, in which they are the same. A term that derives from it takes its place."""

    is_ideal = True

    def concentrations(self, state: State) -> State:
        return state

    def activities(self, state: State, origin: str) -> State:
        """`origin` names these concentrations, for the message if they are impossible."""
        return state

    def excess(self, state: State) -> np.ndarray | None:
        """log(activity / concentration), which every species feels beside z φ."""
        return None

    def slopes(self, state: State) -> Slopes:
        return {(field, field): 1.0 for field in state.fields.species}

    def by_activities(self, blocks: Blocks, by_drift: dict[Field, Block], state: State) -> Blocks:
        """A Jacobian by concentrations, as one by activities. `by_drift` has the derivative of
        each species' outflow by the potential that it feels."""
        return blocks
