"""The Nernst-Planck equation, ∂c/∂t = div D (∇c + c ∇ψ) + F + Σ ν r, where ψ is z φ and, for ions
with a size, their steric potential. A reaction runs at the rate r and makes ν of the species each
time. For all v that vanish on the reservoirs:

    (∂c/∂t, v) + (D ∇c, ∇v) + (D c ∇ψ, ∇v) - (F, v) - Σ (ν r, v) - <J, v> = 0

J is what a boundary lets in: a given flux, ν r of a reaction on it, or what its sites release.
The terms on facets are integrated by `discrete.facets`. The edge-averaged scheme, `discrete.eafe`,
takes its weights from `diffusion`, fits them to the drift, and lumps the terms without gradients.
"""

from collections.abc import Iterable
from typing import Any

from ufl import Form, Measure, grad, inner


def residual(
    c: Any,
    c_dot: Any,
    psi: Any,
    v: Any,
    *,
    weight: Any,
    diffusivity: Any,
    f: Any,
    dx: Measure,
    reactions: Iterable[tuple[Any, Measure]] = (),
    inflows: Iterable[tuple[Any, Measure]] = (),
) -> Form:
    """`reactions` has each (ν r, dx), and `inflows` each (J, ds)."""
    return (
        storage(weight, c_dot, v, dx)
        + diffusion(diffusivity, c, v, dx)
        + drift(diffusivity, c, psi, v, dx)
        - source(f, v, dx)
        - sum(gain(weight, made, v, measure) for made, measure in (*reactions, *inflows))
    )


def storage(weight: Any, c_dot: Any, v: Any, dx: Measure) -> Form:
    return weight * c_dot * v * dx


def diffusion(diffusivity: Any, c: Any, v: Any, dx: Measure) -> Form:
    return diffusivity * inner(grad(c), grad(v)) * dx


def drift(diffusivity: Any, c: Any, psi: Any, v: Any, dx: Measure) -> Form:
    """It is linear in c and in ψ: either may be the trial function."""
    return diffusivity * c * inner(grad(psi), grad(v)) * dx


def source(f: Any, v: Any, dx: Measure) -> Form:
    return f * v * dx


def gain(weight: Any, rate: Any, v: Any, measure: Measure) -> Form:
    """The solver takes the rate at the nodes."""
    return weight * rate * v * measure
