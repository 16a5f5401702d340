"""Salts and pH, ranges, and scans."""

import csv

import numpy as np
import pytest
from cases import FARADAY, GROUND, THERMAL, grahame, save, starter, warned
from launching import pnp as pnp_command
from launching import summary
from matplotlib.image import imread

import pnp_dolfinx as pnp


def bath(salts, **tables):
    ends = {"left": GROUND | {"potential": "1 mV"}, "right": GROUND}
    case = {"salts": salts, "mesh": {"size": [1], "unit": "um", "cells": [4]}, "boundaries": ends}
    return case | {"regions": {"domain": {"permittivity": 78.5}}} | tables


def layer(**scan):
    ends = {"left": {"potential": "50 mV"}, "right": GROUND}
    return bath({"KCl": "1 mM"}, boundaries=ends, mesh={"size": [300], "unit": "nm"}, scan=scan)


@pytest.mark.parametrize(
    ("formula", "equivalents", "limiting"),
    [
        ("KCl", 1, 149.8),
        ("NaOH", 1, 248.1),
        ("CaCl₂", 2, 135.8),
        ("Na2SO4", 2, 130.1),
        ("Ca(NO3)2", 2, 130.9),
    ],
)
def test_salts_have_their_limiting_conductivities(formula, equivalents, limiting):
    """In S cm² for each equivalent."""
    current = pnp.run(bath({formula: "1 mM"})).final["current"]["left"]["total"]
    assert current / 1e3 / equivalents * 1e4 == pytest.approx(limiting, rel=0.002)


@pytest.mark.parametrize(("ph", "more"), [(3, {"Cl": 1 - 1e-8}), (11, {"K": 1 - 1e-8}), (7, {})])
def test_a_salts_ion_makes_up_the_charge_of_the_ph(ph, more):
    result = pnp.run(bath({"KCl": "10 mM", "CaCl2": "2 mM"}, pH=ph))
    expected = {"K": 10, "Cl": 14, "Ca": 2, "H": 10 ** (3 - ph), "OH": 10 ** (ph - 11)}
    expected = {name: value + more.get(name, 0) for name, value in expected.items()}
    assert result.final["min_concentration"] == pytest.approx(expected, rel=1e-6)
    assert result.summary["warnings"] == []


def test_species_tables_override_salts_and_another_temperature_is_remarked_on():
    slow = {"K": {"diffusivity": "1e-9 m^2/s"}}
    current = pnp.run(bath({"KCl": "1 mM"}, species=slow)).final["current"]["left"]["K"]
    assert current == pytest.approx(FARADAY * 1e-9 * 1e3 / THERMAL)
    assert warned(
        pnp.run(bath({"KCl": "1 mM"}, species=slow, temperature="37 °C")), "of Cl are those at 25"
    )


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (bath({"CaCl": "1 mM"}), "salts.CaCl: not a strong electrolyte of two known ions"),
        (bath({"HF": "1 mM"}), "salts.HF"),
        (bath({"HCl": "1 mM"}, pH=3), "sets it already"),
        (bath({}, pH=3), "needs a salt"),
        (bath({}, species={"K": {"bulk": "1 mM"}}), "species.K.charge: this is required"),
        (layer(keys=["salt.KCl"], values=["1 mM"]), "salt: unknown key"),
        (layer(keys=["salts.KCl"], values={"from": "1 mM", "to": "1 V", "points": 3}), "values.to"),
        (
            layer(keys=["salts.KCl"], values={"from": "0 mM", "to": "1 M", "per_decade": 3}),
            "cannot be zero",
        ),
        (layer(keys=["salts.KCl"], values=["1 mV", "2 mV"]), "wrong unit 'mV'"),
    ],
)
def test_bad_input_is_named(case, message):
    with pytest.raises(pnp.InputError, match=message):
        pnp.run(case)


def test_a_range_has_its_zero_and_its_pairs():
    sweep = {"boundary": "left", "potential": {"from": "0.1 V", "to": "-300 mV", "points": 5}}
    result = pnp.run(bath({"KCl": "1 mM"}, sweep=sweep))
    assert list(result.series("sweep_potential")) == [0.1, 0, -0.1, -0.2, -0.3]
    assert result.summary["sweep"]["rectification_ratio"] == pytest.approx(1)


def test_a_scan_of_salt_follows_grahame_and_starts_from_its_last_solution(tmp_path):
    case = layer(keys=["salts.KCl"], values={"from": "1 mM", "to": "0.1 M", "per_decade": 2})
    result, salts = pnp.run(case, tmp_path), 10 ** np.arange(0, 2.1, 0.5)
    assert result.series("charge", "left") == pytest.approx(
        [grahame(0.05, c) for c in salts], rel=0.003
    )
    rows = list(csv.DictReader((tmp_path / "scan.csv").open()))
    assert [float(row["value of salts.KCl (mM)"]) for row in rows] == pytest.approx(salts)
    assert (
        summary(tmp_path / result.summary["runs"][2]["folder"])["results"]
        == result.summary["runs"][2]["results"]
    )
    assert imread(pnp.plot(tmp_path)[0]).std() > 0

    far = layer(keys=["boundaries.left.potential"], values=["0.25 V", "0.26 V"])
    runs = pnp.run(far, tmp_path / "far").summary["runs"]
    first, second = (summary(tmp_path / "far" / run["folder"])["statistics"] for run in runs)
    assert second["coarse_corrections"] < first["coarse_corrections"] / 2


def test_a_scan_goes_on_past_a_failure_and_resumes(tmp_path):
    case = save(tmp_path, layer(keys=["mesh.size"], values=[[300], [1, 2, 3, 4]]))
    assert "scan, at [1, 2, 3, 4]" in pnp_command("run", case, cwd=tmp_path, status=2).stderr
    case, out = (
        save(tmp_path, layer(keys=["salts.KCl"], values=["1 mM", "-1 mM", "3 mM"])),
        tmp_path / "out",
    )
    done = pnp_command("run", case, "-o", out, status=3)
    assert "failed" in done.stdout and "at -1 mM" in done.stderr
    runs = summary(out)["runs"]
    assert [run["status"] for run in runs] == ["finished", "failed", "finished"]
    with pytest.raises(pnp.InputError, match="already holds"):
        pnp.run(case, out)
    (out / runs[2]["folder"] / "summary.json").rename(out / runs[2]["folder"] / "mine.json")
    for name in ("case.toml", "fields.h5", "fields.xdmf", "series.csv"):
        (out / runs[2]["folder"] / name).unlink()
    solved = []
    again = pnp.run(out / "case.toml", out, resume=True, callback=solved.append)
    assert len(solved) == 1 and np.isnan(again.series("charge", "left")[1])
    assert again.final["charge"] == pytest.approx(
        runs[2]["results"][-1]["charge"], rel=1e-5, abs=1e-12
    )
    pnp.run(layer(keys=["salts.KCl"], values=["2 mM"]), out, overwrite=True)
    assert (
        not (out / runs[0]["folder"]).exists() and (out / runs[2]["folder"] / "mine.json").exists()
    )


def test_the_silica_pore_conducts_better_at_a_higher_ph():
    result = pnp.run(starter("silica-pore", {"scan.values": [5, 8], "mesh.accuracy": 0.03}))
    low, high = result.series("current", "top", "total")
    assert high > 3 * low and result.summary["warnings"] == []
