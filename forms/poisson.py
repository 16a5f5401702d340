"""(ε ∇φ, ∇w) + <C φ, w> = (ρ + Σ z c, w) + <σ + C V, w>.

The terms on facets, in angle brackets, are in `discrete.facets`.
"""

from typing import Any

import ufl


def stiffness(coefficient: Any, trial: Any, test: Any, dx: ufl.Measure) -> ufl.Form:
    """(ε ∇φ, ∇w), and diffusion (D ∇c, ∇v)."""
    return coefficient * ufl.inner(ufl.grad(trial), ufl.grad(test)) * dx


def mass(weight: Any, trial: Any, test: Any, dx: ufl.Measure) -> ufl.Form:
    """(c, w), and storage (c, v)."""
    return weight * trial * test * dx


def load(density: Any, test: Any, dx: ufl.Measure) -> ufl.Form:
    """(ρ, w), and a species' source (F, v)."""
    return density * test * dx
