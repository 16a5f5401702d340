"""Output folders of the first release still plot and resume. Never write them anew to pass."""

import shutil

import numpy as np
import pytest
from launching import pnp_on_two_ranks, summary
from matplotlib.image import imread
from released_runs import RELEASED, assert_same_results, read_fields, released_summary

import pnp_dolfinx as pnp

UNFINISHED = ["adaptive", "fixed", "sweep"]
PICTURES = {
    "finished": {"profiles.png"},
    "adaptive": {"profiles.png", "series.png"},
    "fixed": {"profiles.png", "series.png"},
    "sweep": {"fields.png", "sweep.png"},
}


def copied(tmp_path, name):
    shutil.copytree(RELEASED / "cases", tmp_path / "cases", dirs_exist_ok=True)
    return shutil.copytree(RELEASED / "folders" / name, tmp_path / "folders" / name)


@pytest.fixture
def folder(tmp_path, name):
    return copied(tmp_path, name)


def assert_ends_as_uninterrupted(folder):
    released = released_summary(folder.name)
    assert_same_results(summary(folder), released)
    assert not (folder / "checkpoint.h5").exists()
    rows = (folder / "series.csv").read_text().splitlines()
    assert len(rows) == 1 + len(released["results"])
    found = read_fields(folder)
    with np.load(RELEASED / "uninterrupted" / f"{folder.name}.npz") as fields:
        for key, values in fields.items():
            allowed = 1e-6 * np.nanmax(np.abs(values))
            np.testing.assert_allclose(found[key], values, rtol=0, atol=allowed, err_msg=key)


@pytest.mark.parametrize("name", PICTURES)
def test_plots(folder, name):
    pictures = pnp.plot(folder)
    assert {picture.name for picture in pictures} >= PICTURES[name]
    assert all(imread(picture).std() > 0 for picture in pictures)


@pytest.mark.parametrize("name", UNFINISHED)
def test_resumes_on_one_rank(folder):
    before, steps = summary(folder), []
    pnp.run(folder / "case.toml", folder, resume=True, callback=steps.append)
    assert_ends_as_uninterrupted(folder)
    # A run that began again would end the same. The clock and the sweep both rise.
    clock = "sweep_potential" if "sweep" in before else "time"
    assert steps[0].result[clock] > before["results"][-1][clock]


@pytest.mark.mpi
def test_resumes_on_two_ranks_from_the_users_own_case_file(tmp_path):
    folders = [copied(tmp_path, name) for name in UNFINISHED]
    said = pnp_on_two_ranks(
        ["run", tmp_path / "cases" / f"{each.name}.toml", "--output", each, "--resume"]
        for each in folders
    )
    for errors, folder in zip(said, folders, strict=True):
        assert "resuming after" in errors and summary(folder)["ranks"] == 2
        assert_ends_as_uninterrupted(folder)


@pytest.mark.parametrize("name", ["finished"])
def test_resuming_a_finished_run_does_nothing(folder):
    before, steps = {path: path.read_bytes() for path in folder.iterdir()}, []
    result = pnp.run(folder / "case.toml", folder, resume=True, callback=steps.append)
    assert not steps and {path: path.read_bytes() for path in folder.iterdir()} == before
    assert_same_results(result.summary, summary(folder), tolerance=0)


@pytest.mark.parametrize("name", PICTURES)
def test_another_problem_is_still_refused(folder):
    case = pnp.load_case(folder / "case.toml", {"temperature": "300 K"})
    with pytest.raises(pnp.InputError, match="different problem"):
        pnp.run(case, folder, resume=True)


@pytest.mark.parametrize("name", ["channel"])
def test_a_protein_goes_on_with_the_mesh_that_it_began_on(folder):
    """Its charges now reach the surface by another rule, which on these cells shows."""
    before, steps, released = summary(folder), [], released_summary("channel")
    found = pnp.run(folder / "case.toml", folder, resume=True, callback=steps.append).summary
    assert (
        found["unknowns"] == released["unknowns"] and len(steps) == 3 - len(before["results"]) < 3
    )
    assert found["results"][0] == before["results"][0]
    last, expected = (each["results"][-1]["current"]["top"]["total"] for each in (found, released))
    assert last / expected == pytest.approx(1, abs=0.02)
    assert any("earlier release" in text for text in found["warnings"])
