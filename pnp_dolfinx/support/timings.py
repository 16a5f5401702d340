"""Where the time went. Time inside a nested section counts for that section alone."""

from collections import Counter, defaultdict
from contextlib import ContextDecorator
from time import perf_counter

_seconds: defaultdict[str, float] = defaultdict(float)
_calls: Counter[str] = Counter()
_open: list[tuple[str, float]] = []


class timed(ContextDecorator):
    def __init__(self, name: str) -> None:
        self._name = name

    def __enter__(self) -> None:
        _open.append((self._name, perf_counter()))

    def __exit__(self, *_: object) -> None:
        name, start = _open.pop()
        elapsed = perf_counter() - start
        _seconds[name] += elapsed
        _calls[name] += 1
        if _open:
            _seconds[_open[-1][0]] -= elapsed


def take_timings() -> dict[str, dict[str, float]]:
    """The sections since the last call, longest first."""
    names = sorted(_seconds, key=_seconds.__getitem__, reverse=True)
    taken = {name: {"seconds": _seconds[name], "calls": _calls[name]} for name in names}
    _seconds.clear()
    _calls.clear()
    return taken
