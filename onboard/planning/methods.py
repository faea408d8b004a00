"""The planning methods, by the names that `--method` takes."""

from collections.abc import Callable
from dataclasses import dataclass

from onboard.planning import predictive
from onboard.planning.optimal import least_energy
from onboard.planning.problem import Problem
from onboard.planning.run import Run, constant_speed, flat_out


@dataclass(frozen=True, eq=False)
class Answer:
    run: Run
    converged: bool = True
    reference: Run | None = None
    """The run that the method set out to improve."""


def _optimal(problem: Problem) -> Answer:
    fastest = problem.fastest
    optimum = least_energy(problem.dynamics, fastest.course, fastest.start, problem.points)
    return Answer(optimum.run, optimum.converged)


def _flat_out(problem: Problem) -> Answer:
    return Answer(flat_out(problem.dynamics, problem.fastest.course, problem.fastest.start))


def _predictive(problem: Problem) -> Answer:
    fastest = problem.fastest
    reference = constant_speed(problem.dynamics, fastest.course, fastest.start, problem.points)
    return Answer(predictive.improve(problem.dynamics, reference, problem.points), True, reference)


METHODS: dict[str, Callable[[Problem], Answer]] = {
    "optimal": _optimal,
    "flat-out": _flat_out,
    "predictive": _predictive,
}
