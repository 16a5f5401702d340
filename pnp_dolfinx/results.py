"""What a run gives back to Python."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pnp_dolfinx.output.series import numbers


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
        return self.summary["results"][-1]

    def series(self, *keys: str) -> np.ndarray:
        """One number over all results, such as series("current", "top", "total")."""
        if keys not in self._columns:
            raise KeyError(f"no series {keys}; there are {list(self._columns)}")
        return self._columns[keys]

    @cached_property
    def _columns(self) -> dict[tuple[str, ...], np.ndarray]:
        rows = [dict(numbers(result)) for result in self.summary["results"]]
        return {keys: np.array([row.get(keys) for row in rows], dtype=float) for keys in rows[-1]}
