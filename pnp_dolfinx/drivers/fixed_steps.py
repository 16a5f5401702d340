"""Backward Euler in equal steps."""

from collections.abc import Iterator

from pnp_dolfinx.case.schedule import equal_steps
from pnp_dolfinx.drivers.transient import Transient
from pnp_dolfinx.errors import ConvergenceError
from pnp_dolfinx.methods.stage import Stage


class FixedSteps(Transient):
    def advance(self, start: float, end: float) -> Iterator[None]:
        assert self.schedule.step is not None
        count = equal_steps(end - start, self.schedule.step)
        step = (end - start) / count
        for number in range(1, count + 1):
            target = end if number == count else start + number * step
            while self.time < target:
                self._step_towards(target, step)
                yield

    def _step_towards(self, target: float, step: float) -> None:
        """The whole way, or after a failure a part of it, which then doubles from step to step."""
        part = min(self.memory.get("part", 1.0), 1.0)
        while True:
            time = (
                target
                if part * step >= (target - self.time) * (1 - 1e-6)
                else self.time + part * step
            )
            try:
                self.method.solve(Stage(time, time, 1 / (time - self.time), (1.0,)))
                break
            except ConvergenceError as error:
                part = self.shorter(error, time - self.time, step) / step
        self.accept(part=min(2 * part, 1.0))
