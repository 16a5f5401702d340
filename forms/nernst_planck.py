"""(∂c/∂t, v) + (D ∇c, ∇v) + (D c ∇ψ, ∇v) = (F, v), where ψ = z φ.

The other terms have the shapes of those in `poisson`.
"""

from typing import Any

import ufl


def drift(
    diffusivity: Any, concentration: Any, potential: Any, test: Any, dx: ufl.Measure
) -> ufl.Form:
    """(D c ∇ψ, ∇v). It is linear in c and in ψ: either may be the trial function."""
    return diffusivity * concentration * ufl.inner(ufl.grad(potential), ufl.grad(test)) * dx
