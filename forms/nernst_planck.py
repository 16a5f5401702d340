"""The Nernst-Planck equation, ∂c/∂t = div D (∇c + c ∇ψ) + F, where ψ is z φ and, for ions with a
size, their steric potential. For all v that vanish on the reservoirs:

    (∂c/∂t, v) + (D ∇c, ∇v) + (D c ∇ψ, ∇v) - (F, v) = 0

No flux passes any other boundary, so there is no term on facets. The edge-averaged scheme,
`discrete.eafe`, takes its weights from `diffusion`, fits them to the drift, and lumps `storage`.
"""

from typing import Any

from ufl import Form, Measure, grad, inner


def residual(
    c: Any, c_dot: Any, psi: Any, v: Any, *, weight: Any, diffusivity: Any, f: Any, dx: Measure
) -> Form:
    return (
        storage(weight, c_dot, v, dx)
        + diffusion(diffusivity, c, v, dx)
        + drift(diffusivity, c, psi, v, dx)
        - source(f, v, dx)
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
