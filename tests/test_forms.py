"""The solver's residual, fast paths and all, is the whole weak form as DOLFINx assembles it."""

from dataclasses import replace

from mpi4py import MPI  # isort: skip  # noqa: F401

import dolfinx
import numpy as np
import pytest
import ufl
from cases import driver

from pnp_dolfinx.discrete.equations import Equations
from pnp_dolfinx.forms import nernst_planck, poisson

CHARGES = (2, -1)


def equations(size, solver, axisymmetric=False):
    case = {
        "dimensionless": True,
        "mesh": {"size": size, "cells": [3] * len(size), "axisymmetric": axisymmetric},
        "species": {
            name: {"charge": z, "diffusivity": "2 + x", "source": "x**2", "initial": "1 + x"}
            for name, z in zip("ab", CHARGES, strict=True)
        },
        "regions": {"domain": {"permittivity": "3 - x", "fixed_charge": "x**3"}},
        "boundaries": {
            "right": {"potential": 0.5, "stern_capacitance": "4 + x", "surface_charge": "x - 3"},
            "left" if len(size) == 1 else "top": {"surface_charge": "1 + x"},
        },
        "time": {"end": 1},
        "solver": solver,
    }
    level, random = driver(case).method.fine, np.random.default_rng(0)
    level.start_transient()
    state = level.state.like(random.uniform(0.5, 3, len(field)) for field in level.state)
    return Equations(level.operators, replace(level.step, rate=7.0), state)


def assembled(equations):
    operators, state = equations.operators, equations.state
    mesh, spaces, dim = operators.grid.mesh, operators.spaces, operators.grid.dim
    x = ufl.SpatialCoordinate(mesh)
    weight = 2 * np.pi * x[0] if operators.problem.axisymmetric else 1
    right = dolfinx.mesh.locate_entities_boundary(mesh, dim - 1, lambda p: np.isclose(p[0], 1))
    other = dolfinx.mesh.locate_entities_boundary(
        mesh, dim - 1, lambda p: np.isclose(p[1], 2) if dim > 1 else np.isclose(p[0], 0)
    )
    facets = np.concatenate([right, other])
    marks = np.repeat([1, 2], [len(right), len(other)]).astype(np.int32)[np.argsort(facets)]
    tags = dolfinx.mesh.meshtags(mesh, dim - 1, np.sort(facets), marks)
    dx, ds = ufl.Measure("dx", mesh), ufl.Measure("ds", mesh, subdomain_data=tags)
    functions = state.like(spaces[field].function(values) for field, values in state.items())
    forms = [
        poisson.residual(
            functions.potential,
            zip(CHARGES, functions.species, strict=True),
            ufl.TestFunction(spaces.potential.function_space),
            weight=weight,
            epsilon=weight * (3 - x[0]),
            rho=weight * x[0] ** 3,
            dx=dx,
            walls=[(x[0] - 3, ds(1)), (1 + x[0], ds(2))],
            stern_layers=[(weight * (4 + x[0]), 0.5, ds(1))],
        )
    ]
    for z, c in zip(CHARGES, functions.species, strict=True):
        v = ufl.TestFunction(c.function_space)
        data = {"weight": weight, "diffusivity": weight * (2 + x[0]), "f": weight * x[0] ** 2}
        c_dot = 7 * (c - 1 - x[0])
        forms.append(nernst_planck.residual(c, c_dot, z * functions.potential, v, dx=dx, **data))
    return [dolfinx.fem.assemble_vector(dolfinx.fem.form(form)).array for form in forms]


@pytest.mark.parametrize(
    ("size", "solver", "axisymmetric"),
    [
        ([1], {"degree": 3}, False),
        ([1, 2], {"potential_degree": 2}, True),
        ([1, 2, 1], {}, False),
    ],
)
def test_galerkin_is_the_weak_form(size, solver, axisymmetric):
    ours = equations(size, solver, axisymmetric)
    for found, expected in zip(ours.residual, assembled(ours), strict=True):
        assert found == pytest.approx(expected, rel=0, abs=1e-11 * np.abs(expected).max())


def test_edge_averaging_is_the_weak_form_but_for_second_order_and_the_lumped_mass():
    galerkin, averaged = (equations([1, 2], {"scheme": scheme}) for scheme in ("galerkin", "eafe"))
    assert averaged.operators.volumes == pytest.approx(galerkin.operators.volumes)

    def gap(size):
        state = galerkin.state.like(1 + size * values for values in galerkin.state)
        first, second = (
            np.array(list(Equations(each.operators, each.step, state).outflows.values()))
            for each in (galerkin, averaged)
        )
        return np.abs(first - second).max() / np.abs(first).max()

    assert gap(1e-3) < 1e-2 and gap(1e-4) == pytest.approx(gap(1e-3) / 10, rel=0.02)
