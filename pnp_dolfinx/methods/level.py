"""One grid with its state, its history and its solvers."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pnp_dolfinx.discrete import start
from pnp_dolfinx.discrete.conditions import Forcing
from pnp_dolfinx.discrete.equations import Equations, State, Step
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.discrete.sampling import require
from pnp_dolfinx.grids.grid import Grid
from pnp_dolfinx.methods.decoupled import DecoupledSolver
from pnp_dolfinx.methods.history import History, Snapshot, combine
from pnp_dolfinx.methods.magnitudes import Magnitudes
from pnp_dolfinx.methods.newton_iteration import NewtonIteration
from pnp_dolfinx.methods.stage import Stage
from pnp_dolfinx.support.parallel import total
from pnp_dolfinx.support.timings import timed


class Level:
    def __init__(self, operators: Operators, is_coarse: bool) -> None:
        self.operators, self.comm = operators, operators.comm
        self.initial = start.interpolated_concentrations(operators)
        self.magnitudes = Magnitudes(operators, self.initial)
        self.history = History()
        self.decoupled = DecoupledSolver(operators, self.magnitudes)
        self.newton = NewtonIteration(operators, self.magnitudes, is_coarse)
        self.state: State = []
        self.stage: Stage
        self.step: Step
        self.guess: State

    @property
    def potential(self) -> np.ndarray:
        return self.state[0]

    def concentrations(self) -> list[np.ndarray]:
        return self.operators.crowding.concentrations(self.state[1:])

    def charge(self) -> np.ndarray:
        return self.operators.charge_density(self.concentrations())

    def equations(self) -> Equations:
        return Equations(self.operators, self.step, self.state)

    def start_transient(self) -> None:
        """The start values, with the potential that belongs to them."""
        self._start_from(self.initial, Stage(0.0))
        if self.operators.settings.ritz:
            self.state = start.ritz_projection(self.operators)
        else:
            self.solve_potential(self.charge())

    def start_uniform(self) -> None:
        """The solution at share 0 of a continuation."""
        self._start_from(self._uniform, Stage(0.0, share=0.0))

    @timed("loads and prediction")
    def begin(self, stage: Stage, depth: int) -> None:
        """Pose the stage's equations, and guess their solution from `depth` earlier states."""
        past = self.initial
        if stage.rate:
            used = self.history.snapshots[: len(stage.memory)]
            past = combine(
                stage.memory, [self.operators.crowding.concentrations(s.state[1:]) for s in used]
            )
        self.stage, self.step = stage, Step(self._forcing(stage), stage.rate, past)
        if self.history.snapshots:
            self.guess = self.history.extrapolate(stage.position, depth)
            self.state = (
                self.history.snapshots[0].state if depth == 1 else self.from_smooth(self.guess)
            )

    def from_smooth(self, smooth: State) -> State:
        state = self.magnitudes.from_smooth(smooth)
        if self.operators.problem.needs_gauge:
            pinned = ~self.operators.conditions.free[0]
            state = [state[0] - self.operators.potential_space.sum(state[0] * pinned), *state[1:]]
        return state

    def solve_coupled(self, coarse: Grid | None = None) -> None:
        """A coarse grid may serve to precondition the linear systems."""
        self.state = self.newton.solve(self.step, self.state, self.stage.share == 1, coarse)

    def solve_potential(self, charge: np.ndarray) -> None:
        self.state = [self.decoupled.potential(self.step, self.potential, charge), *self.state[1:]]

    def solve_species(self, potential: np.ndarray) -> None:
        self.state = [self.potential, *self.decoupled.species(self.step, self.state[1:], potential)]

    def snapshot(self, position: float, state: State) -> Snapshot:
        return Snapshot(position, state, self.magnitudes.smooth(state))

    @timed("loads and prediction")
    def accept(self, learn: bool) -> None:
        snapshot = self.snapshot(self.stage.position, self.state)
        if learn and self.operators.settings.extrapolate:
            self.history.learn(
                self.comm, snapshot, [space.owned for space in self.operators.spaces]
            )
        self.history.push(snapshot)

    def distance(self, first: State, second: State) -> float:
        """The sum of the fields' L2 distances; in an SI case, over a unit volume."""
        operators = self.operators
        masses = [operators.potential_mass] + [operators.mass] * (len(first) - 1)
        gaps = [a - b for a, b in zip(first, second, strict=True)]
        squares = [gap @ (mass @ gap) for gap, mass in zip(gaps, masses, strict=True)]
        *squares, volume = total(self.comm, [*squares, operators.potential_volumes.sum()])
        return float(
            np.sqrt(
                np.abs(squares) / (1 if operators.problem.scales.dimensionless else volume)
            ).sum()
        )

    def _start_from(self, concentrations: list[np.ndarray], stage: Stage) -> None:
        self.history = History()
        self.begin(stage, 1)
        activities = self.operators.crowding.activities(concentrations)
        self.state = [np.zeros(self.operators.potential_space.size), *activities]

    @cached_property
    def _uniform(self) -> list[np.ndarray]:
        """Each compartment's mean of the start values."""
        amount = self.operators.amount
        return [
            sum(
                nodes * (amount(c * nodes) / amount(1.0 * nodes))
                for nodes in self.operators.compartments
            )
            + np.zeros(len(c))
            for c in self.initial
        ]

    def _forcing(self, stage: Stage) -> Forcing:
        operators, share = self.operators, stage.share
        forcing = operators.conditions.at(stage.time, stage.swept, share)
        conditions, held = operators.conditions.held[1:], forcing.held[1:]
        if share < 1:
            # A background charge that neutralises the uniform state fades out.
            forcing.loads[0] -= (1 - share) * (
                operators.charge_mass @ operators.charge_density(self._uniform)
            )
            for index, condition in enumerate(conditions):
                first, last = self._uniform[index][condition.nodes], held[index]
                geometric = np.abs(first) ** (1 - share) * np.abs(last) ** share
                held[index] = np.where(
                    (first > 0) & (last > 0), geometric, first + share * (last - first)
                )
        if operators.crowding.active:
            held = self._held_activities(held)
        return replace(forcing, held=[forcing.held[0], *held])

    def _held_activities(self, held: list[np.ndarray]) -> list[np.ndarray]:
        operators = self.operators
        everywhere = [np.zeros(operators.ion_space.size) for _ in held]
        conditions = operators.conditions.held[1:]
        for field, condition, values in zip(everywhere, conditions, held, strict=True):
            field[condition.nodes] = values
        fits = operators.crowding.filled(everywhere) < 1
        require(
            self.comm,
            fits,
            "species: at these sizes a boundary's concentrations fill more than all space",
        )
        activities = operators.crowding.activities(everywhere)
        return [
            field[condition.nodes] for field, condition in zip(activities, conditions, strict=True)
        ]
