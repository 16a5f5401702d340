"""One grid with its state, its history and its solvers."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pnp_dolfinx.discrete import start
from pnp_dolfinx.discrete.equations import Equations
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.discrete.step import Forcing, Step
from pnp_dolfinx.fields import State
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
        self.initial = start.interpolated_start(operators)
        self.magnitudes = Magnitudes(operators, self.initial)
        self.history = History()
        self.decoupled = DecoupledSolver(operators, self.magnitudes)
        self.newton = NewtonIteration(operators, self.magnitudes, is_coarse)
        self.state: State
        self.stage: Stage
        self.step: Step
        self.guess: State

    @property
    def potential(self) -> np.ndarray:
        return self.state.potential

    @property
    def is_at_start(self) -> bool:
        """Of a transient, where the state solves Poisson's equation alone."""
        return self.step.is_steady and self.operators.problem.schedule is not None

    def concentrations(self) -> State:
        return self.operators.mixture.concentrations(self.state)

    def charge(self) -> np.ndarray:
        return self.operators.charge_density(self.concentrations())

    def equations(self) -> Equations:
        return Equations(self.operators, self.step, self.state)

    def balanced(self) -> Equations:
        """A coarse level's equations, at a state whose currents have converged too."""
        equations = self.equations()
        newton = self.newton
        if self.is_at_start or (not newton.equilibrium.species and newton.is_balanced(equations)):
            return equations
        state = self.newton.solve(self.step, self.state, True, None, is_read=True)
        return Equations(self.operators, self.step, state)

    def start_transient(self) -> None:
        """The start values, with the potential that belongs to them."""
        self._start_from(self.initial, Stage(0.0))
        if self.operators.settings.ritz:
            self.state = start.ritz_projection(self.operators, self.step)
        else:
            self.solve_potential(self.charge())

    def start_uniform(self) -> None:
        """The solution at share 0 of a continuation."""
        self._start_from(self._uniform, Stage(0.0, share=0.0))

    @timed("loads and prediction")
    def begin(self, stage: Stage, depth: int) -> None:
        """Pose the stage's equations, and guess their solution from `depth` earlier states."""
        self.stage, self.step = stage, self.posed(stage)
        if self.history.snapshots:
            self.guess = self.history.extrapolate(stage.position, depth)
            self.state = (
                self.history.snapshots[0].state if depth == 1 else self.from_smooth(self.guess)
            )

    def posed(self, stage: Stage) -> Step:
        operators, past, background = self.operators, self.initial, None
        if stage.memory:
            used = self.history.snapshots[: len(stage.memory)]
            past = combine(stage.memory, [operators.mixture.concentrations(s.state) for s in used])
        if stage.share < 1:
            # It neutralises the uniform state, and fades out.
            background = (1 - stage.share) * operators.charge_density(self._uniform)
        return Step(self._forcing(stage), stage.rate, past, background)

    def from_smooth(self, smooth: State) -> State:
        state = self.magnitudes.from_smooth(smooth)
        if self.operators.problem.needs_gauge:
            pinned = ~self.operators.conditions.free.potential
            offset = self.operators.potential_space.sum(state.potential * pinned)
            state = state.with_potential(state.potential - offset)
        return state

    def solve_coupled(self, coarse: Grid | None = None) -> None:
        """A coarse grid may serve to precondition the linear systems."""
        self.state = self.newton.solve(self.step, self.state, self.stage.share == 1, coarse)

    def solve_potential(self, charge: np.ndarray) -> None:
        self.state = self.state.with_potential(
            self.decoupled.potential(self.step, self.state, charge)
        )

    def solve_species(self, potential: np.ndarray) -> None:
        self.state = self.state.with_species(
            self.decoupled.species(self.step, self.state, potential)
        )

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
        masses = first.fields.join(
            operators.potential_mass, (operators.mass for _ in first.species)
        )
        gaps = [a - b for a, b in zip(first, second, strict=True)]
        squares = [gap @ (mass @ gap) for gap, mass in zip(gaps, masses, strict=True)]
        *squares, volume = total(self.comm, [*squares, operators.potential_volumes.sum()])
        return float(
            np.sqrt(
                np.abs(squares) / (1 if operators.problem.scales.dimensionless else volume)
            ).sum()
        )

    def _start_from(self, concentrations: State, stage: Stage) -> None:
        self.history = History()
        self.begin(stage, 1)
        self.state = self.operators.mixture.activities(concentrations, "the start values")

    @cached_property
    def _uniform(self) -> State:
        """Each compartment's mean of the start values."""
        amount = self.operators.amount
        return self.initial.with_species(
            sum(
                nodes * (amount(c * nodes) / amount(1.0 * nodes))
                for nodes in self.operators.conservation.compartments
            )
            + np.zeros(len(c))
            for c in self.initial.species
        )

    def _forcing(self, stage: Stage) -> Forcing:
        operators, share = self.operators, stage.share
        forcing = operators.conditions.at(stage.time, stage.swept, share)
        conditions, held = operators.conditions.held, forcing.held
        if share < 1:
            held = held.with_species(
                _blend(self._uniform[species][conditions[species].nodes], held[species], share)
                for species in held.fields.species
            )
        if not operators.mixture.is_ideal:
            everywhere = held.like(
                conditions[field].put(values, np.zeros(operators.spaces[field].size))
                for field, values in held.items()
            )
            activities = operators.mixture.activities(everywhere, "a boundary's concentrations")
            held = held.like(
                values[conditions[field].nodes] for field, values in activities.items()
            )
        return forcing if held is forcing.held else replace(forcing, held=held)


def _blend(first: np.ndarray, last: np.ndarray, share: float) -> np.ndarray:
    """Geometric where it can be, as a reservoir may be many decades from the start values."""
    geometric = np.abs(first) ** (1 - share) * np.abs(last) ** share
    return np.where((first > 0) & (last > 0), geometric, first + share * (last - first))
