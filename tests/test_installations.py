"""Builds of DOLFINx and PETSc other than the one at hand, imitated where they differ."""

from types import SimpleNamespace

import dolfinx
import pytest
from cases import electrode, grahame

import pnp_dolfinx as pnp
from pnp_dolfinx.support import compat


def test_a_geometry_with_a_single_dofmap(monkeypatch):
    """As in 0.9 and 0.10."""
    geometry = dolfinx.mesh.Geometry
    if hasattr(geometry, "dofmaps"):
        maps = geometry.dofmaps.fget
        monkeypatch.setattr(geometry, "dofmap", property(lambda self: maps(self)[0]))
        monkeypatch.delattr(geometry, "dofmaps")
    charge = pnp.run(electrode()).final["charge"]["left"]
    assert charge == pytest.approx(grahame(0.025, 100), rel=0.01)


def test_a_geometry_with_a_dofmap_for_each_kind_of_cell():
    mesh = SimpleNamespace(geometry=SimpleNamespace(dofmaps=["first", "second"]))
    assert compat.geometry_dofmap(mesh) == "first"
