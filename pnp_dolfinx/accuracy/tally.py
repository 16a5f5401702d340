"""What one run on one mesh has found out about its errors."""

from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np

from pnp_dolfinx.measure.quantities import Path


@dataclass(frozen=True)
class Shortfall:
    """The relative errors of one value, in the result where their sum is largest."""

    from_mesh: float
    from_steps: float
    # Whether rounding or the solver's tolerance can explain it, which no mesh would mend.
    is_noise: bool
    # Where most of it arises, if that has been looked for.
    place: list[float] | None

    @property
    def total(self) -> float:
        return self.from_mesh + self.from_steps


@dataclass
class Tally:
    worst: dict[Path, Shortfall] = field(default_factory=dict)
    # Of a transient: each value's largest size, and its last difference between the grids.
    peaks: dict[Path, float] = field(default_factory=dict)
    differences: dict[Path, float] = field(default_factory=dict)
    # The values that are infinite in truth, and where they are.
    singular: dict[Path, list[float]] = field(default_factory=dict)
    # On rank 0, for `Mesher.finer`.
    shrink: np.ndarray | None = None

    def note(self, path: Path, shortfall: Shortfall) -> None:
        if path not in self.worst or shortfall.total > self.worst[path].total:
            self.worst[path] = shortfall

    def mark(self, shrink: np.ndarray) -> None:
        self.shrink = shrink if self.shrink is None else np.minimum(self.shrink, shrink)

    def record(self) -> dict[str, Any]:
        """As JSON values, without `shrink`."""
        tables = {name: list(getattr(self, name).items()) for name in _PLAIN}
        return tables | {"worst": [(path, astuple(each)) for path, each in self.worst.items()]}

    @staticmethod
    def restored(record: dict[str, Any], shrink: np.ndarray | None) -> "Tally":
        tables = {name: {tuple(path): value for path, value in record[name]} for name in _PLAIN}
        worst = {tuple(path): Shortfall(*values) for path, values in record["worst"]}
        return Tally(worst, **tables, shrink=shrink)


_PLAIN = ("peaks", "differences", "singular")
