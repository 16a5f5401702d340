"""Every picture that suits a run."""

import logging
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from pnp_dolfinx.errors import InputError
from pnp_dolfinx.output.files import read_summary, writing
from pnp_dolfinx.plots import curves, electrochemistry, maps, profiles
from pnp_dolfinx.plots.frames import Frame, read_frame
from pnp_dolfinx.support.readable import readable


def plot(folder: str | Path, frame: int = -1) -> list[Path]:
    """Write PNG files into a run's output folder. Call it on one rank."""
    folder = Path(folder)
    summary = read_summary(folder)
    is_scan = "runs" in summary
    if not (
        any(r["status"] == "finished" for r in summary["runs"]) if is_scan else summary["results"]
    ):
        raise InputError(f"the run in {folder} has no results yet")
    fields = read_frame(folder, frame) if (folder / "fields.xdmf").exists() else None
    paths = []
    # Users' names are text, also with a dollar sign.
    with matplotlib.rc_context({"text.parse_math": False, "axes.formatter.useoffset": False}):
        figures = _field_figures(fields, summary) if fields else {}
        figures |= _scan_figures(summary) if is_scan else _curve_figures(summary)
    for name, figure in figures.items():
        paths.append(folder / f"{name}.png")
        with writing(paths[-1]):
            figure.savefig(paths[-1])
    if fields and summary["mesh"]["dimension"] == 3:
        paths += _view(fields, summary, folder / "view.png")
    return paths


def _scan_figures(summary: dict[str, Any]) -> dict[str, Figure]:
    lasts = {str(run["value"]): run["results"][-1] for run in summary["runs"] if run["results"]}
    return {"scan": curves.scan_figure(summary)} | _spectra(lasts, summary["units"])


def _curve_figures(summary: dict[str, Any]) -> dict[str, Figure]:
    results, units, figures = summary["results"], summary["units"], {}
    if "sweep" in summary:
        figures["sweep"] = curves.sweep_figure(summary)
    elif results[-1]["time"] and summary["species"]:
        figures["series"] = curves.time_figure(summary)
    if "voltammogram" in summary and len(results) > 2:
        figures["voltammogram"] = electrochemistry.voltammogram_figure(summary)
    named = {readable(each.get("sweep_potential", 0), units["potential"]): each for each in results}
    return figures | _spectra(named, units)


def _spectra(results: dict[str, dict[str, Any]], units: dict[str, str]) -> dict[str, Figure]:
    spectra = {name: result for name, result in results.items() if "impedance" in result}
    return electrochemistry.impedance_figures(spectra, units) if spectra else {}


def _field_figures(frame: Frame, summary: dict[str, Any]) -> dict[str, Figure]:
    mesh, figures, notes = summary["mesh"], {}, []
    if "sweep" in summary:
        potentials = [result["sweep_potential"] for result in summary["results"]]
        repeats = len(set(potentials)) < len(potentials)
        potential = potentials[int(frame.label)] if repeats else frame.label
        notes.append(
            f"{summary['sweep']['boundary']} at "
            f"{readable(potential, summary['units']['potential'])}"
        )
    elif summary["results"][-1]["time"] is not None:
        notes.append(f"t = {readable(frame.label, summary['units']['time'])}")
    if profile := profiles.profile_figure(frame, summary):
        figures["profiles"] = profile
        profile.suptitle(", ".join(notes))
    if mesh["dimension"] == 1:
        return figures
    plane, axes = maps.mirrored(frame) if mesh["axisymmetric"] else frame, "xy"
    if mesh["dimension"] == 3:
        from pnp_dolfinx.plots.volumes import middle_slice

        (plane, depth), extent = middle_slice(frame), np.ptp(frame.points[:, 1])
        axes = "xz"
        notes.append(f"slice at y = {round(depth / extent, 3) * extent + 0:.3g} {mesh['unit']}")
    drawn = {"fields": maps.map_figure(plane, summary, axes)}
    if frame.flow:
        from pnp_dolfinx.plots.streamlines import flow_figure

        drawn["flow"] = flow_figure(plane, summary, axes)
    for figure in drawn.values():
        figure.suptitle(", ".join(notes))
    return figures | drawn


def _view(frame: Frame, summary: dict[str, Any], path: Path) -> list[Path]:
    from pnp_dolfinx.plots.volumes import can_render, draw_view

    if not can_render():
        logging.getLogger("pnp_dolfinx").warning(
            "view.png was not drawn: this VTK needs a display; run `xvfb-run pnp plot`"
        )
        return []
    with writing(path):
        draw_view(frame, summary, path)
    return [path]
