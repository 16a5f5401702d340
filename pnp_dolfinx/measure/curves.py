"""What an I-V curve says as a whole."""

from typing import Any

import numpy as np

# Currents below this share of the next smallest count as none.
_NO_CURRENT = 1e-7


def sweep_summary(boundary: str, results: list[dict[str, Any]]) -> dict[str, Any]:
    """Only the figures that the sweep's points support."""
    summary: dict[str, Any] = {"boundary": boundary}
    by_potential = {
        result["sweep_potential"]: result["current"].get(boundary) for result in results
    }
    if len(by_potential) < 2 or None in by_potential.values():
        return summary
    potentials = np.array(sorted(by_potential))
    currents = np.array([by_potential[value]["total"] for value in potentials])
    if not currents.any():
        return summary
    # Imported here, as it takes longer than a small case takes to solve.
    from scipy.interpolate import PchipInterpolator

    # A monotone cubic: a polynomial through a diode's points would swing wildly.
    curve = PchipInterpolator(potentials, currents)
    if potentials[0] <= 0 <= potentials[-1]:
        summary["conductance"] = float(curve(0.0, 1))
    paired = [value for value in potentials if value > 0 and -value in by_potential]
    if paired and (backward := by_potential[-paired[-1]]["total"]):
        summary["rectification_ratio"] = abs(by_potential[paired[-1]]["total"] / backward)
        summary["rectification_potential"] = float(paired[-1])
    if (reversal := _reversal(curve, potentials, currents)) is not None:
        summary["reversal_potential"] = reversal
    strongest = by_potential[potentials[np.abs(currents).argmax()]]
    summary["current_share"] = {
        n: i / strongest["total"] for n, i in strongest.items() if n != "total"
    }
    return summary


def _reversal(curve: Any, potentials: np.ndarray, currents: np.ndarray) -> float | None:
    if currents.min() > 0 or currents.max() < 0:
        nearest = np.abs(currents).argmin()
        is_zero = abs(currents[nearest]) < _NO_CURRENT * np.sort(np.abs(currents))[1]
        return float(potentials[nearest]) if is_zero else None
    roots = curve.roots(extrapolate=False)
    return float(roots[np.nanargmin(np.abs(roots))]) if len(roots) else None
