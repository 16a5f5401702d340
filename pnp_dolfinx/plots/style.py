"""What the pictures share."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pnp_dolfinx.support.readable import prefixed


def panels(
    count: int, columns: int, size: tuple[float, float] = (4.6, 3.6)
) -> tuple[Figure, list[Any]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained", dpi=130)
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def labelled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def in_readable_unit(name: str, values: Any, unit: str) -> tuple[np.ndarray, str]:
    """The values in a unit that suits them, and the label that says so."""
    values = np.array(values, dtype=float)
    factor, unit = prefixed(np.abs(values[np.isfinite(values)]).max(initial=0), unit)
    return values / factor, labelled(name, unit)


def spans_decades(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return bool(len(values) and values.min() > 0 and values.max() > 100 * values.min())


def draw_lines(
    axes: Any, x: np.ndarray, lines: dict[str, Any], name: str, unit: str, **style: Any
) -> None:
    values, label = in_readable_unit(name, list(lines.values()), unit)
    drawn = [axes.plot(x, row, **style)[0] for row in values]
    axes.set_ylabel(label)
    axes.grid(alpha=0.3)
    if list(lines) != [name]:
        axes.legend(drawn, list(lines))
