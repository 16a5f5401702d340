"""(ε ∇φ, ∇w) + <C φ, w> = (ρ + Σ z c, w) + <σ + C V, w>."""

from typing import Any

import ufl


def stiffness(coefficient: Any, trial: Any, test: Any, dx: ufl.Measure) -> ufl.Form:
    """(ε ∇φ, ∇w), and diffusion (D ∇c, ∇v)."""
    return coefficient * ufl.inner(ufl.grad(trial), ufl.grad(test)) * dx


def mass(weight: Any, trial: Any, test: Any, measure: ufl.Measure) -> ufl.Form:
    """(c, w) in cells; <C φ, w> and <σ, w> on facets."""
    return weight * trial * test * measure


def load(density: Any, test: Any, dx: ufl.Measure) -> ufl.Form:
    """(ρ, w), and a species' source (F, v)."""
    return density * test * dx
