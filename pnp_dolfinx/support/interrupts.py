"""Ctrl-C and SIGTERM, noted at once and acted on by all ranks at the next safe point."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI

from pnp_dolfinx.errors import Interrupted

_received: list[int] = []


@contextmanager
def deferred_signals() -> Iterator[None]:
    _received.clear()
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {
        number: signal.signal(number, lambda got, _: _received.append(got))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        _received.clear()


def stop_if_asked(comm: MPI.Comm) -> None:
    if number := comm.allreduce(max(_received, default=0), MPI.MAX):
        stop = Interrupted(f"stopped by {signal.Signals(number).name}")
        stop.status = 128 + number
        raise stop
