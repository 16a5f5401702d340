"""What is conserved. Every rule that relies on that asks here, and this asks the terms."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pnp_dolfinx.discrete.discretisation import Discretisation
from pnp_dolfinx.discrete.term import Term
from pnp_dolfinx.fields import Field
from pnp_dolfinx.support.parallel import largest, total


class Conservation:
    def __init__(self, on: Discretisation, terms: Sequence[Term]) -> None:
        self._space, self._held = on.ion_space, on.conditions.held
        self._supplied = {field for term in terms for field in term.supplies}
        self._exchanged = {field for term in terms for field in term.exchanges}
        self.may_overdraw = any(term.drains for term in terms)

    def is_conserved(self, species: Field) -> bool:
        """Whether it comes and goes through its reservoirs alone."""
        return species not in self._supplied and self.has_known_supply(species)

    def has_known_supply(self, species: Field) -> bool:
        """Whether what the terms add of it is known before the state is."""
        return species not in self._exchanged

    def needs_balancing(self, species: Field) -> bool:
        """Whether only a converged state balances its amount. In `closed`, every iterate does."""
        return bool(self._held[species].patches) or not self.has_known_supply(species)

    @cached_property
    def compartments(self) -> list[np.ndarray]:
        """Masks of the nodes that ions can move between."""
        space, labels = self._space, self._space.grid.labels.compartment
        count = round(largest(space.comm, labels, empty=-1)) + 1
        return [space.mark(space.cell_nodes[labels == number]) for number in range(count)]

    @cached_property
    def closed(self) -> list[tuple[Field, np.ndarray]]:
        """Each species with each compartment in which its amount is known beforehand."""
        return [
            (species, nodes)
            for species in filter(self.has_known_supply, self._held.fields.species)
            for nodes in self.compartments
            if not total(self._space.comm, nodes[self._held[species].nodes].sum())
        ]
