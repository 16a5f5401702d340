"""Tables on standard output."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from pnp_dolfinx.output.series import error_of, kind_of, numbers
from pnp_dolfinx.support.readable import readable

_SWEEP_KINDS = {
    "conductance": "conductance",
    "reversal_potential": "potential",
    "rectification_potential": "potential",
}


def show(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(*headings, box=box.SIMPLE_HEAD, show_edge=False)
    for row in rows:
        table.add_row(*row)
    # No markup: users' names are text.
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = console.width if console.is_terminal else 200
    console.print(table, "")


def show_results(summary: dict[str, Any]) -> None:
    units, results = summary["units"], summary["results"]
    if sweep := summary.get("sweep"):
        boundary = sweep["boundary"]
        wanted: tuple[tuple[str, ...], ...] = (("sweep_potential",), ("current", boundary))
        if boundary not in results[0]["current"]:
            wanted = (("sweep_potential",), ("charge", boundary), ("differential_capacitance",))
        rows = [{p: text for p, text in _texts(r, units) if p[:2] in wanted} for r in results]
        show([_name(path) for path in rows[0]], (list(row.values()) for row in rows))
        figures = [
            (
                _name(path),
                readable(
                    value,
                    units.get(_SWEEP_KINDS.get(path[0], ""), ""),
                    error_of(sweep, path) or None,
                ),
            )
            for path, value in numbers(sweep)
            if path[0] not in ("boundary", "estimated_error")
        ]
        if figures:
            show(["over the sweep", ""], figures)
    else:
        show(["final state", ""], ((_name(p), text) for p, text in _texts(results[-1], units)))


def _texts(result: dict[str, Any], units: dict[str, str]) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each number, with its estimated error beside it."""
    for path, value in numbers(result):
        if path[0] not in ("estimated_error", "current_error_estimate"):
            yield path, readable(value, units[kind_of(path)], error_of(result, path))


def show_timings(timings: dict[str, dict[str, float]], seconds: float) -> None:
    rows = [(name, t["seconds"], f"{t['calls']:,}") for name, t in timings.items()]
    rows.append(("the rest", seconds - sum(row[1] for row in rows), ""))
    show(
        ["time on rank 0", "seconds", "share", "calls"],
        ((name, f"{spent:.2f}", f"{spent / seconds:.0%}", calls) for name, spent, calls in rows),
    )


def _name(path: tuple[str, ...]) -> str:
    return " ".join([path[0].replace("_", " "), *path[1:]])
