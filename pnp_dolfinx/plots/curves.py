"""I-V curves and time series."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pnp_dolfinx.output.series import error_of, kind_of, numbers
from pnp_dolfinx.plots.style import draw_lines, in_readable_unit, panels

_DRAWN = (
    "current",
    "section_current",
    "charge",
    "differential_capacitance",
    "probes",
    "amount",
    "error",
)


def sweep_figure(summary: dict[str, Any]) -> Figure:
    boundary = summary["sweep"]["boundary"]
    results = sorted(summary["results"], key=lambda result: result["sweep_potential"])
    if boundary in results[0]["current"]:
        wanted = [path for path, _ in numbers(results[0]) if path[:2] == ("current", boundary)]
    else:
        wanted = [("charge", boundary), ("differential_capacitance",)]
    potentials = [result["sweep_potential"] for result in results]
    x = in_readable_unit(f"potential at {boundary}", potentials, summary["units"]["potential"])
    return _figure(results, wanted, x, summary["units"], marker="o", markersize=4)


def time_figure(summary: dict[str, Any]) -> Figure:
    results = summary["results"]
    wanted = [
        path for path, value in numbers(results[0]) if path[0] in _DRAWN and value is not None
    ]
    x = in_readable_unit("time", [result["time"] for result in results], summary["units"]["time"])
    return _figure(results, wanted, x, summary["units"])


def _figure(
    results: list[dict[str, Any]],
    wanted: list[tuple[str, ...]],
    x: tuple[np.ndarray, str],
    units: dict[str, str],
    **style: Any,
) -> Figure:
    rows = [dict(numbers(result)) for result in results]
    groups: dict[tuple[str, str], dict[str, tuple[str, ...]]] = {}
    for path in wanted:
        kind, name = kind_of(path), path[0].replace("_", " ")
        title = f"{kind} at probes" if path[0] == "probes" else name
        groups.setdefault((title, kind), {})[" ".join(path[1:]) or name] = path
    figure, axes = panels(len(groups), 3)
    for panel, ((title, kind), paths) in zip(axes, groups.items(), strict=True):
        lines = {name: [row[path] for row in rows] for name, path in paths.items()}
        errors = [[error_of(result, path) for result in results] for path in paths.values()]
        draw_lines(panel, x[0], lines, title, units[kind], errors, **style)
        panel.set_xlabel(x[1])
    return figure
