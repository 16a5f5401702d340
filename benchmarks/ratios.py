"""What a comparison checks and prints."""

import sys
from typing import Any

import numpy as np
from processes import Contender


def agree(what: str, first: Any, second: Any, tolerance: float) -> None:
    gap = np.abs(np.subtract(first, second)).max() / np.abs(second).max()
    print(f"  {what} differ by {gap:.1e}")
    if not gap <= tolerance:
        sys.exit(f"the answers disagree by more than {tolerance}: {first} and {second}")


def agree_each(what: str, first: Any, second: Any, tolerance: float) -> None:
    """Each value against its own size, and not against the largest."""
    agree(what, np.divide(first, second), 1, tolerance)


def ratio(slow: Contender, fast: Contender) -> None:
    print(f"  {slow.name} / {fast.name}: {slow.median / fast.median:.2f}", flush=True)


def currents(contender: Contender, boundary: str) -> list[float]:
    return [result["current"][boundary]["total"] for result in contender.answer["results"]]


def work(contender: Contender) -> None:
    summary = contender.answer
    counts = ", ".join(
        f"{count:,} {name}" for name, count in summary["statistics"].items() if count
    )
    print(
        f"  {contender.name}: {summary['unknowns']:,} unknowns, {summary['preconditioner']}, "
        f"{counts}" + f"; flow: {summary.get('flow')}" * ("flow" in summary)
    )


def h1_error(contender: Contender, field: str) -> float:
    return contender.answer["results"][-1]["error"][field]["H1"]
