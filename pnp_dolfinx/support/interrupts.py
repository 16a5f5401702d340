"""Ctrl-C and SIGTERM, noted at once and acted on by all ranks at the next safe point."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI

from pnp_dolfinx.errors import Interrupted

_received: list[int] = []


def note(number: int, _: object) -> None:
    _received.append(number)


def is_noted(number: int) -> bool:
    return number in _received


@contextmanager
def deferred_signals() -> Iterator[None]:
    _received.clear()
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
    # No thread may act on them meanwhile, as that of `ending_on_sigterm` would.
    listener = signal.set_wakeup_fd(-1)
    try:
        yield
    finally:
        signal.set_wakeup_fd(listener)
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        _received.clear()


def stop_if_asked(comm: MPI.Comm) -> None:
    number = max(_received, default=0)
    if number := number if comm.size == 1 else comm.allreduce(number, MPI.MAX):
        stop = Interrupted(f"stopped by {signal.Signals(number).name}")
        stop.status = 128 + number
        raise stop
