"""Which of a run's numbers it was for."""

from typing import Any

from pnp_dolfinx.output.series import numbers, scan_row

Path = tuple[str, ...]
_MOST = 4
_ORDER = (
    "conductance", "reversal_potential", "rectification_ratio", "force", "current",
    "surface_charge", "potential", "flow_rate", "charge", "solvation_energy", "probes",
)  # fmt: skip


def headlines(runs: list[dict[str, Any]]) -> list[Path]:
    """Of a scan: the few that change along it, in the order in which users look for them."""
    rows = [dict(numbers(scan_row(run))) for run in runs if run["status"] == "finished"]
    if not rows:
        return []
    errors = [{p[1:]: e for p, e in row.items() if p[0] == "estimated_error"} for row in rows]
    found: dict[str, Path] = {}
    for path in sorted((p for p in rows[0] if p[0] in _ORDER), key=lambda p: _ORDER.index(p[0])):
        values = [value for row in rows if (value := row.get(path)) is not None]
        noise = max(each.get(path[:2] if path[0] == "current" else path) or 0.0 for each in errors)
        is_part = path[0] == "current" and (path[-1] != "total" or "conductance" in found)
        is_part |= path[0] == "charge" and ("current", path[1], "total") in rows[0]
        changes = len(rows) == 1 or (values and max(values) - min(values) > 2 * noise)
        if changes and any(values) and not is_part:
            found.setdefault(path[0], path)
    return list(found.values())[:_MOST]
