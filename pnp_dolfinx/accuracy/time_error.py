"""The error that adaptive steps have gathered, carried along by the linearised equations."""

from dataclasses import replace

import numpy as np

from pnp_dolfinx.methods.history import combine
from pnp_dolfinx.methods.level import Level
from pnp_dolfinx.support.timings import timed


class TimeError:
    """Its level takes the leader's steps, with each step's defect against the formula of the next
    order as a source. So it holds the leader's state less the error of its steps."""

    def __init__(self, leader: Level) -> None:
        self._leader, self.level = leader, Level(leader.operators, is_coarse=True)

    @timed("error estimates")
    def follow(self, smooth_states: int) -> None:
        """After the leader's step. The number of its states since the start or a jump is given."""
        leader, level, stage = self._leader, self.level, self._leader.stage
        level.stage, level.step, level.state = stage, leader.step, leader.state
        if stage.memory:
            step = level.posed(stage)
            used = leader.history.snapshots[: len(stage.memory) + 2]
            if smooth_states >= len(stage.memory) + 2:
                states = [leader.operators.mixture.concentrations(each.state) for each in used]
                changes = [combine((1, -1), [each, states[0]]) for each in states[1:]]
                slope = combine(_slope_weights([each.position for each in used]), changes)
                parts = [step.past, states[0], leader.step.past, slope]
                step = replace(step, past=combine((1, 1, -1, -1 / stage.rate), parts))
            level.step, level.state = step, level.newton.linearised(step, leader.state)
        level.accept(learn=False)


def _slope_weights(times: list[float]) -> list[float]:
    """Of the older values, in the slope of the polynomial through all at the first time."""
    ages = times[0] - np.array(times[1:])
    return [-np.prod(ages[ages != age] / (ages[ages != age] - age)) / age for age in ages]
