"""Tables on standard output."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from pnp_dolfinx.output.headlines import headlines
from pnp_dolfinx.output.series import error_of, kind_of, numbers, scan_row
from pnp_dolfinx.support.readable import readable

_MOST_FREQUENCIES = 12


def show(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(*headings, box=box.SIMPLE_HEAD, show_edge=False)
    for row in rows:
        table.add_row(*row)
    # No markup: users' names are text.
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = console.width if console.is_terminal else 200
    console.print(table, "")


def show_results(summary: dict[str, Any]) -> None:
    if "runs" in summary:
        return _show_scan(summary)
    units, results = summary["units"], summary["results"]
    if sweep := summary.get("sweep"):
        _show_sweep(sweep, results, units)
    else:
        show(["final state", ""], ((_name(p), text) for p, text in _texts(results[-1], units)))
    if "impedance" in results[-1]:
        _show_spectrum(results[-1], units)
    if peaks := summary.get("voltammogram", {}).get("peaks"):
        rows = ([readable(value, units[kind]) for kind, value in each.items()] for each in peaks)
        show(["peak at", "potential", "current"], rows)


def _show_sweep(sweep: dict[str, Any], results: list[dict], units: dict[str, str]) -> None:
    boundary = sweep["boundary"]
    wanted: tuple[tuple[str, ...], ...] = (("sweep_potential",), ("current", boundary))
    if boundary not in results[0]["current"]:
        wanted = (("sweep_potential",), ("charge", boundary), ("differential_capacitance",))
    wanted += (("flow_rate", boundary), *(("force", n) for n in results[0].get("force", ())))
    rows = [{p: text for p, text in _texts(r, units) if p[:2] in wanted} for r in results]
    # A species that never passes has no column, nor a direction without force.
    columns = [
        p
        for p in rows[-1]
        if p[2:] in ((), ("total",)) or any(dict(numbers(r))[p] for r in results)
    ]
    show(list(map(_name, columns)), ([row[path] for path in columns] for row in rows))
    figures = {key: value for key, value in sweep.items() if key != "boundary"}
    if figures:
        show(["over the sweep", ""], ((_name(p), text) for p, text in _texts(figures, units)))


def _show_spectrum(result: dict[str, Any], units: dict[str, str]) -> None:
    spectrum, errors = result["impedance"], result.get("estimated_error", {}).get("impedance")
    count = len(spectrum["frequency"])
    rows = (
        [
            readable(spectrum["frequency"][k], units["frequency"]),
            *(
                readable(spectrum[part][k], units["impedance"], errors and errors[part][k])
                for part in ("real", "imag")
            ),
        ]
        for k in sorted({*range(0, count, count // _MOST_FREQUENCIES + 1), count - 1})
    )
    show(["frequency", "Re Z", "Im Z"], rows)


def _show_scan(summary: dict[str, Any]) -> None:
    paths, rows = headlines(summary["runs"]), []
    for run in summary["runs"]:
        texts = dict(_texts(scan_row(run), summary["units"]))
        missing = "failed" if run["status"] == "failed" else ""
        rows.append([str(run["value"]), *(texts.get(path, missing) for path in paths)])
    show([", ".join(summary["scan"]["keys"]), *map(_name, paths)], rows)


def _texts(result: dict[str, Any], units: dict[str, str]) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each number, with its estimated error beside it."""
    for path, value in numbers(result):
        if path[0] not in ("estimated_error", "current_error_estimate"):
            yield (
                path,
                readable(
                    value, units.get(kind_of(path, units), ""), error_of(result, path) or None
                ),
            )


def show_timings(timings: dict[str, dict[str, float]], seconds: float) -> None:
    rows = [(name, t["seconds"], f"{t['calls']:,}") for name, t in timings.items()]
    rows.append(("the rest", seconds - sum(row[1] for row in rows), ""))
    show(
        ["time on rank 0", "seconds", "share", "calls"],
        ((name, f"{spent:.2f}", f"{spent / seconds:.0%}", calls) for name, spent, calls in rows),
    )


def _name(path: tuple[str, ...]) -> str:
    return " ".join([path[0].replace("_", " "), *path[1:]])
