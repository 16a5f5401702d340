"""Which of a run's numbers it was for."""

from typing import Any

from pnp_dolfinx.output.series import error_of, finished_runs, numbers, paths_in, scan_row
from pnp_dolfinx.support.components import Path

_MOST = 4
_ORDER = (
    "error", "peak_current", "peak_potential", "conductance", "reversal_potential",
    "permeability_ratio", "rectification_ratio", "force", "current", "surface_charge", "potential",
    "flow_rate", "charge", "solvation_energy", "probes",
)  # fmt: skip
# That these stay the same is a finding too.
_ALWAYS = ("peak_current", "conductance", "force", "current")
# Values without an estimate are the same if they differ by less than this share.
_SAME = 1e-6
# No mesh is quite symmetric, so a symmetric pore's ratio strays this far from 1.
_SAME_RECTIFICATION = 1e-3


def headlines(summary: dict[str, Any]) -> list[Path]:
    """Of a scan: the few that change along it, in the order in which users look for them."""
    lasts = [scan_row(run) for run in finished_runs(summary)]
    rows = [dict(numbers(last)) for last in lasts]
    paths = [path for path in paths_in(rows) if path[0] in _ORDER]
    paths.sort(key=lambda path: (_ORDER.index(path[0]), -_drive(lasts, path)))
    found: dict[str, Path] = {}
    steady: list[Path] = []
    for path in paths:
        values = [value for row in rows if (value := row.get(path)) is not None]
        is_part = path[0] == "current" and (
            path[-1] != "total" or bool({"conductance", "peak_current"} & found.keys())
        )
        is_part |= path[0] == "charge" and any(
            value for row in rows for p, value in row.items() if p[:2] == ("current", path[1])
        )
        is_part |= path[0] == "potential" and (
            f"boundaries.{path[1]}.potential" in summary["scan"]["keys"]
        )
        if is_part or not any(values):
            continue
        share = _SAME_RECTIFICATION if path[0] == "rectification_ratio" else _SAME
        noise = max(share * abs(values[0]), *(error_of(last, path) or 0.0 for last in lasts))
        floats = path[0] == "potential" and error_of(lasts[0], path) is not None
        if max(values) - min(values) > 2 * noise or path[0] in _ALWAYS or floats:
            found.setdefault(path[0], path)
        elif path[0] != "potential":
            steady.append(path)
    if found or any("impedance" in last for last in lasts):
        return list(found.values())[:_MOST]
    return [*steady, *(path for row in rows for path in row if path[0] == "amount")][:1]


def sweep_headlines(summary: dict[str, Any]) -> list[Path]:
    """The current comes first, also where the swept electrode is a gate that passes none. A species
    that never passes is left out, and so is a direction without force."""
    swept, results = summary["sweep"]["boundary"], summary["results"]
    rows = [dict(numbers(result)) for result in results]
    news = [path for path in rows[-1] if any(row.get(path) for row in rows)]
    if is_gate := swept not in results[-1]["current"]:
        places = [path[1] for path in news if path[0] == "current" and path[2] == "total"]
        places.sort(key=lambda name: -_drive(results, ("current", name)))
        # What enters at one of two leaves at the other.
        places = places[:1] if len(places) == 2 else places
    else:
        places = [swept]
    paths = [
        path
        for place in places
        for path in rows[-1]
        if path[:2] == ("current", place) and (path[2] == "total" or path in news)
    ]
    paths += [p for p in news if p[0] == "flow_rate" and p[1] in (places or [swept])]
    paths += [path for path in news if path[0] == "force"]
    floating = results[-1].get("estimated_error", {}).get("potential", ())
    paths += [
        path
        for path in news
        if path[0] == "potential" and path[1] != swept
        if path[1] in floating or len({row.get(path) for row in rows}) > 1
    ]
    return paths + [("charge", swept), ("differential_capacitance",)] * is_gate


def _drive(results: list[dict[str, Any]], path: Path) -> float:
    """A boundary that has a voltage tells more than the grounded one."""
    potentials = (each.get("potential", {}).get(path[1], 0.0) for each in results if path[1:])
    return max(map(abs, potentials), default=0.0)
