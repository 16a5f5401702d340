"""The two-step backward differentiation formula, with steps chosen from its local error."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

import numpy as np

from pnp_dolfinx.case.schedule import equal_steps
from pnp_dolfinx.case.screening import Screening
from pnp_dolfinx.drivers.timetable import FAINTEST_SIGNAL, first_step_behind
from pnp_dolfinx.drivers.transient import Transient
from pnp_dolfinx.errors import ConvergenceError
from pnp_dolfinx.fields import PerField, State
from pnp_dolfinx.methods.history import combine, lagrange_weights
from pnp_dolfinx.methods.level import Level
from pnp_dolfinx.methods.method import Method
from pnp_dolfinx.methods.stage import Stage
from pnp_dolfinx.problem import Schedule
from pnp_dolfinx.support.parallel import largest, total

# The formula is stable while a step is less than 2.41 times the one before.
_MOST_GROWTH = 2.0
# The first and shortest step, as a share of the first output time. The formula damps whatever
# is faster than this, as the true solution has done by then.
_FIRST_SHARE = 1e-5


class AdaptiveSteps(Transient):
    def __init__(
        self, method: Method, coarse: Level | None, schedule: Schedule, screening: Screening
    ) -> None:
        super().__init__(method, coarse, schedule, screening)
        self._first = _FIRST_SHARE * schedule.times[1]
        self._slowest, self._fastest = screening.diffusion_time, screening.relaxation_time
        # `smooth` counts the states since the start, or since a jump in the data.
        self.memory |= {"step": self._first, "smooth": 0, "signal": 0.0}

    def advance(self, start: float, end: float) -> Iterator[None]:
        while self.time < end:
            breaks = self.timetable.breaks
            ahead = breaks[bisect_right(breaks, self.time, key=lambda each: each.time) :][:1]
            usual = self.memory["step"]
            self._step_towards(min([end, *(each.time for each in ahead)]))
            if ahead and self.time == ahead[0].time:
                step = first_step_behind(ahead[0], usual, self._first)
                self.memory |= {"step": max(step, 1e-11 * self.time), "smooth": 0}
            yield

    def _step_towards(self, end: float) -> None:
        wanted, smooth = self.memory["step"], self.memory["smooth"]
        wanted, second_order = min(wanted, self.timetable.longest_step(self.time)), smooth >= 2
        # An input may be faster than the output times suggest.
        shortest = max(min(self._first, self.timetable.shortest_step), 1e-11 * self.time)
        while True:
            remaining = equal_steps(end - self.time, wanted)
            time = end if remaining == 1 else self.time + (end - self.time) / remaining
            step = time - self.time
            try:
                self.method.solve(self._stage(time, second_order))
            except ConvergenceError as error:
                # The two-step formula can ask for a negative concentration; Euler's cannot.
                wanted, second_order = self.shorter(error, step, self.schedule.times[1]), False
                continue
            moved, miss = self._measure(time, second_order)
            miss = miss if smooth >= 3 else 0.0
            # Against the change so far, so that a microvolt is followed as closely as a volt.
            signal = min(1.0, self.memory["signal"] + moved)
            followed = max(min(signal, self.timetable.signal), FAINTEST_SIGNAL)
            excess = miss / (self.schedule.tolerance * followed)
            factor = min(_MOST_GROWTH, 0.85 * max(excess, 1e-9) ** (-1 / 3))
            if excess <= 1:
                return self.accept(
                    step=max(step * factor, min(step, shortest)), smooth=smooth + 1, signal=signal
                )
            if step <= shortest * (1 + 1e-2):
                # No step is short enough, so the data jump here. Start anew behind the jump.
                return self.accept(step=min(shortest, 2 * step), smooth=0, signal=signal)
            wanted = max(step * max(factor, 0.1), shortest)

    def _stage(self, time: float, second_order: bool) -> Stage:
        step = time - self.time
        if not second_order:
            return Stage(time, time, 1 / step, (1.0,))
        ratio = step / (self.time - self.method.fine.history.snapshots[1].position)
        older = ratio**2 / (1 + 2 * ratio)
        return Stage(time, time, (1 + 2 * ratio) / (1 + ratio) / step, (1 + older, -older))

    def _measure(self, time: float, second_order: bool) -> tuple[float, float]:
        """How far the step moved the fields, and its local error from a polynomial's prediction."""
        fine = self.method.fine
        used = fine.history.snapshots[: 3 if second_order else 2]
        now, *before = [
            fine.operators.mixture.carried(fine.operators.mixture.concentrations(state))
            for state in (fine.state, *(snapshot.state for snapshot in used))
        ]
        predicted = combine(lagrange_weights([s.position for s in used], time), before)
        share = 1 / (fine.stage.rate * (time - used[-1].position))
        # Rounding in the charge of a large cell shows in its potential, most in short steps.
        noise = 1e-16 * self._slowest / (time - self.time + self._fastest)
        moved, miss = self._distance(now, before[0], noise), self._distance(now, predicted, noise)
        if len(fine.floating):
            size = np.maximum(1.0, np.abs(fine.floating))
            moved, miss = (
                max(gap, np.abs((fine.floating - fine.history.floating(time, depth)) / size).max())
                for gap, depth in ((moved, 1), (miss, len(used)))
            )
        return moved, share * miss

    def _distance(self, now: State, other: State, noise: float) -> float:
        fine = self.method.fine
        floor = 1e-2 if fine.magnitudes.positive else 1
        scales: PerField[Any] = now.fields.join(
            max(1.0, largest(fine.comm, np.abs(now.potential))),
            (np.abs(now[s]) + floor * typical for s, typical in fine.magnitudes.typical.items()),
        )
        means = [
            np.square((a - b) / scale)[: space.owned].sum() / space.global_size
            for a, b, scale, space in zip(now, other, scales, fine.operators.spaces, strict=True)
        ]
        gaps = now.like(np.sqrt(total(fine.comm, means)))
        return float(max(gaps.potential - noise / scales.potential, *gaps.species, 0.0))
