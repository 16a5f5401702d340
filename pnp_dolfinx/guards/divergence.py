"""Why a run did not converge, and what to try."""

from pnp_dolfinx.model import Model


def advice(model: Model) -> str:
    schedule, relaxation = model.problem.schedule, model.screening.relaxation_time
    if model.settings.method != "gummel":
        return (
            "Check the magnitudes in the case, and with `pnp check` whether the mesh resolves the "
            'Debye length; solver.linear = "direct" is the most robust linear solver.'
        )
    step = "an infinite one"
    if schedule is not None:
        step = f"{(schedule.step or schedule.times[1]) / relaxation:.2g} times that"
    return (
        f"Gummel's iteration needs steps below the dielectric relaxation time, {relaxation:.2g}"
        f"{'' if model.problem.scales.dimensionless else ' s'}, and this run takes {step}. "
        'Use solver.method = "newton" or "two-grid-newton".'
    )
