"""What a run gives back to Python."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pnp_dolfinx.output.series import numbers, scan_row


@dataclass(frozen=True)
class Step:
    """An accepted time step or point of a sweep, as a callback sees it on every rank."""

    time: float | None
    # Shaped like an entry of `results` in summary.json.
    result: dict[str, Any]
    fields: dict[str, Any]


@dataclass(frozen=True)
class Result:
    # The content of summary.json.
    summary: dict[str, Any]
    # The last state: a DOLFINx function for "potential" and each species, in SI units.
    fields: dict[str, Any]
    output: Path | None

    @property
    def final(self) -> dict[str, Any]:
        """The last result; of a scan, that of its last run."""
        return self.summary.get("runs", [self.summary])[-1]["results"][-1]

    def series(self, *keys: str) -> np.ndarray:
        """One number over all results, such as series("current", "top", "total"). Of a scan, one
        for each run, such as series("conductance"); it is NaN where that failed."""
        if keys not in self._columns:
            raise KeyError(f"no series {keys}; there are {list(self._columns)}")
        return self._columns[keys]

    @cached_property
    def _columns(self) -> dict[tuple[str, ...], np.ndarray]:
        results = self.summary.get("results") or map(scan_row, self.summary.get("runs", ()))
        rows = [dict(numbers(result)) for result in results]
        paths = {keys: None for row in rows for keys in row}
        return {keys: np.array([row.get(keys) for row in rows], dtype=float) for keys in paths}
