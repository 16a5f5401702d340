"""A reader that leaves early, as `head` does, neither ends a run nor changes its exit status."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any


class _Stream:
    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except BrokenPipeError:
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
        return len(text)


@contextmanager
def surviving_closed_pipes() -> Iterator[None]:
    out: Any = sys.stdout and _Stream(sys.stdout)
    errors: Any = sys.stderr and _Stream(sys.stderr)
    with redirect_stdout(out), redirect_stderr(errors):
        yield
