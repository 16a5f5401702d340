"""One run: steps from the driver are measured, checked, reported and stored."""

import logging
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import Any

from mpi4py import MPI

from pnp_dolfinx.discrete.term import Finding
from pnp_dolfinx.drivers.choice import create_driver
from pnp_dolfinx.errors import ConvergenceError, Interrupted, OutputError, PnpError
from pnp_dolfinx.guards.divergence import advice
from pnp_dolfinx.guards.inputs import input_warnings
from pnp_dolfinx.guards.results import ResultGuards
from pnp_dolfinx.measure.measurements import Measurements
from pnp_dolfinx.methods.newton import Newton
from pnp_dolfinx.model import Model
from pnp_dolfinx.output.folder import Folder
from pnp_dolfinx.output.summary import describe_progress, describe_run
from pnp_dolfinx.results import Step
from pnp_dolfinx.support.interrupts import stop_if_asked
from pnp_dolfinx.support.parallel import together
from pnp_dolfinx.support.timings import timed

log = logging.getLogger("pnp_dolfinx")

# By default a checkpoint waits for both: these seconds, and this many times what the last took.
_CHECKPOINT_SECONDS = 2.0
_CHECKPOINT_PATIENCE = 50


class Simulation:
    def __init__(self, model: Model, comm: MPI.Comm, started: float) -> None:
        self._model, self._comm, self._started = model, comm, started
        self._warnings: dict[str, str] = {}
        self._warn((text, text) for text in (*model.notes, *input_warnings(model)))
        self.driver = create_driver(model, comm)
        self.measurements = Measurements(self.driver, model.case.output)
        self._guards = ResultGuards(self.driver.method.fine)
        self._results: list[dict[str, Any]] = []
        self._facts = describe_run(model, self.driver)
        self._folder: Folder | None = None
        self._next_checkpoint = 0.0

    def store_in(self, folder: Folder, resume: bool) -> None:
        header = folder.checkpoint.header() if resume else None
        if header is not None:
            record = header["record"]
            if record["method"] != self.driver.method.name:
                self.driver.method = Newton(self.driver.method.fine)
            folder.checkpoint.restore(self.driver.method.levels, header)
            self.driver.memory, self._results = record["driver"], record["results"]
            self._started -= record["seconds"]
            self._warn(record["warnings"].items())
            self._tell(f"resuming after {len(self._results)} saved result(s)")
        elif resume:
            self._tell("there is no checkpoint to resume from, so the run starts at its beginning")
        folder.open(
            self.driver.method.fine,
            self.measurements.fields,
            self.summary("running"),
            header is None,
        )
        self._folder = folder
        self._plan_checkpoint(0.0)

    def run(self, callback: Callable[[Step], Any] | None) -> dict[str, Any]:
        facts = self._facts
        self._tell(
            f"{facts['method']}, {facts['scheme']}, {facts['unknowns']:,} unknowns, "
            f"{facts['ranks']} rank(s)"
        )
        try:
            for progress in self.driver.run():
                self._observe(progress.saved, callback)
                if self._comm.rank == 0:
                    log.debug("progress", extra={"fraction": progress.fraction})
                if self._folder and progress.fraction < 1:
                    stop_if_asked(self._comm)
                    if self._comm.bcast(perf_counter() >= self._next_checkpoint):
                        self._checkpoint(self.summary("running"))
        except OutputError:
            raise
        except PnpError as error:
            if isinstance(error, ConvergenceError):
                error.args = (f"{error}. {advice(self._model)}",)
            if self._folder:
                status = "interrupted" if isinstance(error, Interrupted) else "failed"
                self._checkpoint(self.summary(status) | {"message": str(error)})
                error.args = (
                    f"{error}\nThe {len(self._results)} result(s) so far are in "
                    f"{self._folder.path}",
                )
            raise
        summary = self.summary("finished")
        if self._folder:
            self._folder.publish(summary)
            self._folder.remove_checkpoint()
        return summary

    def fields(self) -> dict[str, Any]:
        nodal, spaces = self.measurements.fields.nodal(), self.driver.method.fine.operators.spaces
        return {
            field.name: spaces[field].function(values, field.name)
            for field, values in nodal.items()
        }

    def summary(self, status: str) -> dict[str, Any]:
        return (
            self._facts
            | describe_progress(self._model, self.driver, self._results)
            | {
                "converged": status == "finished",
                "status": status,
                "seconds": self._comm.bcast(perf_counter() - self._started),
                "warnings": list(self._warnings.values()),
            }
        )

    def _observe(self, saved: bool, callback: Callable[[Step], Any] | None) -> None:
        method = self.driver.method
        with timed("measurements"):
            self._warn(self._guards.at_step())
            self._warn(self._guards.at_result(method) if saved else ())
        if method.name != self._model.settings.method:
            text = (
                "the coarse grid was too coarse to lead the way, so the run went on with newton; "
                "refine it for speed."
            )
            self._warn([("fallback", text)])
        if saved or callback:
            result = self.measurements()
        if saved:
            if self._folder:
                self._folder.add_fields(len(self._results))
            self._results.append(result)
        if callback:
            step = Step(result["time"], result, self.fields())
            with together(self._comm):
                callback(step)

    @timed("output")
    def _checkpoint(self, summary: dict[str, Any]) -> None:
        assert self._folder is not None
        began = perf_counter()
        self._folder.publish(summary)
        # Not before the first result, and not between a step and its measurement.
        if self._results and len(self._results) == self.driver.memory["saved"]:
            record = {
                "method": self.driver.method.name,
                "driver": self.driver.memory,
                "results": self._results,
                "warnings": self._warnings,
                "seconds": summary["seconds"],
            }
            self._folder.checkpoint.save(self.driver.method.levels, record)
        self._plan_checkpoint(perf_counter() - began)

    def _plan_checkpoint(self, cost: float) -> None:
        wait = self._model.case.output.checkpoint_seconds
        if wait is None:
            wait = max(_CHECKPOINT_SECONDS, _CHECKPOINT_PATIENCE * cost)
        self._next_checkpoint = perf_counter() + wait

    def _warn(self, findings: Iterable[Finding]) -> None:
        for subject, text in findings:
            if subject not in self._warnings:
                self._warnings[subject] = text
                if self._comm.rank == 0:
                    log.warning(text)

    def _tell(self, text: str) -> None:
        if self._comm.rank == 0:
            log.info(text)
