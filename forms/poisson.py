"""Poisson's equation, -div ε∇φ = Σ z c + ρ. For all w that vanish on the electrodes:

    (ε ∇φ, ∇w) - (Σ z c, w) - (ρ, w) - <σ, w> + <C (φ - V), w> = 0

The two terms on facets are integrated by `discrete.facets`, which needs less memory.
"""

from collections.abc import Iterable
from typing import Any

import ufl
from ufl import Form, Measure, grad, inner


def residual(
    phi: Any,
    ions: Iterable[tuple[float, Any]],
    w: Any,
    *,
    weight: Any,
    epsilon: Any,
    rho: Any,
    dx: Measure,
    walls: Iterable[tuple[Any, Measure]] = (),
    stern_layers: Iterable[tuple[Any, Any, Measure]] = (),
) -> Form:
    """`ions` has each species' (z, c), `walls` each (σ, ds), and `stern_layers` each (C, V, ds)."""
    return (
        displacement(epsilon, phi, w, dx)
        - ionic_charge(weight, sum((z * c for z, c in ions), ufl.zero()), w, dx)
        - fixed_charge(rho, w, dx)
        - sum(surface_charge(weight, sigma, w, ds) for sigma, ds in walls)
        + sum(stern_layer(capacitance, phi - v, w, ds) for capacitance, v, ds in stern_layers)
    )


def displacement(epsilon: Any, phi: Any, w: Any, dx: Measure) -> Form:
    return epsilon * inner(grad(phi), grad(w)) * dx


def ionic_charge(weight: Any, density: Any, w: Any, dx: Measure) -> Form:
    return weight * density * w * dx


def fixed_charge(rho: Any, w: Any, dx: Measure) -> Form:
    return rho * w * dx


def surface_charge(weight: Any, sigma: Any, w: Any, ds: Measure) -> Form:
    return weight * sigma * w * ds


def stern_layer(capacitance: Any, drop: Any, w: Any, ds: Measure) -> Form:
    return capacitance * drop * w * ds
