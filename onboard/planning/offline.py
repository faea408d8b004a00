"""Plans a whole journey ahead of time, without the cab's margins."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from time import perf_counter

import numpy as np

from onboard.model.errors import InputError
from onboard.model.line import Line
from onboard.model.timetable import Journey, Leg, Timetable, TimingPoint
from onboard.model.train import Train
from onboard.model.units import KMH, KN, KWH, SAME_PLACE
from onboard.planning.core import Dynamics, UndrivableError
from onboard.planning.energy import at_pantograph, at_substation
from onboard.planning.itinerary import StopChoice
from onboard.planning.methods import METHODS, Answer
from onboard.planning.problem import Problem, explain, loaded, pose
from onboard.planning.results import Figures, LegPlan, Passing, Plan, Profile
from onboard.planning.run import Run, Start
from onboard.planning.schedule import schedule
from onboard.planning.track import Track

_ON_TIME = 0.05  # s: the solver's own tolerance is no lateness
_MOST_NODES = 1_000_000


@dataclass(frozen=True)
class State:
    """Where a train is on its way, how fast, and when, counted from the scheduled departure."""

    position_m: float
    speed_kmh: float
    time_s: float


def plan(
    line: Line,
    train: Train,
    timetable: Timetable | None = None,
    *,
    origin: StopChoice = None,
    destination: StopChoice = None,
    time_s: float | None = None,
    supplement_percent: float | None = None,
    method: str = "optimal",
    step_m: float | None = None,
    start: State | None = None,
) -> Plan:
    """Plans every leg from `origin` to `destination`, or what is left of them after `start`.

    A time that cannot be kept gives the least-late plan and a warning. Raises InputError for
    input that makes no sense and for a line that the train cannot drive.
    """
    journey = schedule(
        line,
        train,
        timetable,
        origin=origin,
        destination=destination,
        time=time_s,
        supplement=supplement_percent,
    )
    return plan_journey(journey, method, step_m, start)


def plan_journey(
    journey: Journey, method: str = "optimal", step: float | None = None, state: State | None = None
) -> Plan:
    if method not in METHODS:
        raise InputError("method", "", f"{method!r} is not one of {', '.join(METHODS)}")
    _check_step(journey, step)
    track = Track(journey.line, journey.train)
    legs, position, start = _remaining(journey, state)
    planned: list[LegPlan] = []
    warnings = list(journey.warnings)
    for leg in legs:
        if planned:
            position = leg.origin.position
            start = Start(0.0, max(leg.departure, planned[-1].arrival_s + leg.min_dwell))
        dynamics = Dynamics(loaded(journey.train, leg))
        try:
            problem = pose(track, dynamics, leg, position, start, step=step)
        except UndrivableError as error:
            raise explain(error, track) from None
        began = perf_counter()
        answer = METHODS[method](problem)
        planned.append(_leg_plan(journey, leg, problem, answer, 1e3 * (perf_counter() - began)))
        warnings += _warnings(leg, planned[-1], problem, answer, timed=method != "flat-out")
    return _whole(planned, warnings)


def _check_step(journey: Journey, step: float | None) -> None:
    longest = max(leg.destination.position - leg.origin.position for leg in journey.legs)
    least = max(longest / _MOST_NODES, 0.05)
    if step is not None and not least <= step < math.inf:
        raise InputError("step", "", f"must be at least {least:.3g} m on this journey")


def _remaining(journey: Journey, state: State | None) -> tuple[Sequence[Leg], float, Start]:
    legs = journey.legs
    if state is None:
        return legs, legs[0].origin.position, Start()
    if not all(map(math.isfinite, vars(state).values())) or state.speed_kmh < 0:
        raise InputError("start", "", "needs finite numbers, and a speed that is not negative")
    position = journey.line.direction * state.position_m
    ahead = [leg for leg in legs if leg.destination.position > position + SAME_PLACE]
    if not ahead or position < legs[0].origin.position - SAME_PLACE:
        cause = f"{state.position_m:.10g} m is not on the way to {legs[-1].destination.name}"
        raise InputError("start", "", cause)
    return ahead, position, Start(state.speed_kmh * KMH, state.time_s)


def _leg_plan(
    journey: Journey, leg: Leg, problem: Problem, answer: Answer, solve_ms: float
) -> LegPlan:
    line, train, run, fastest = journey.line, journey.train, answer.run, problem.fastest
    energy = at_pantograph(train, run)
    fed = at_substation(train, run, line.supply) if line.supply else None
    return LegPlan(
        running_time_s=run.arrival - run.start.time,
        minimum_time_s=fastest.arrival - run.start.time,
        late_s=_beyond_tolerance(run.lateness(problem.points)),
        energy_kwh=energy.net / KWH,
        gross_energy_kwh=energy.gross / KWH,
        regenerated_energy_kwh=energy.regenerated / KWH,
        flat_out_energy_kwh=at_pantograph(train, fastest).net / KWH,
        solve_ms=solve_ms,
        substation_energy_kwh=fed.net / KWH if fed else None,
        substation_gross_energy_kwh=fed.gross / KWH if fed else None,
        substation_regenerated_energy_kwh=fed.regenerated / KWH if fed else None,
        reference_energy_kwh=(
            at_pantograph(train, answer.reference).net / KWH if answer.reference else None
        ),
        origin=leg.origin.name,
        destination=leg.destination.name,
        departure_s=run.start.time,
        arrival_s=run.arrival,
        timing_points=tuple(_passing(line, run, point) for point in problem.points[:-1]),
        profile=Profile(
            position_m=line.direction * run.course.position + 0.0,
            time_s=run.time,
            speed_kmh=run.speed / KMH,
            force_kn=np.append(run.force, 0.0) / KN,
            limit_kmh=np.sqrt(run.course.ceiling) / KMH,
        ),
    )


def _beyond_tolerance(seconds: float) -> float:
    return seconds if seconds > _ON_TIME else 0.0


def _passing(line: Line, run: Run, point: TimingPoint) -> Passing:
    time = run.time_at(point)
    return Passing(
        position_m=line.own_metre(point.position),
        time_s=time,
        speed_kmh=float(run.speed[run.course.node_at(point.position)]) / KMH,
        early_s=_beyond_tolerance(point.earliest - time),
        late_s=_beyond_tolerance(time - point.latest),
    )


def _warnings(
    leg: Leg, result: LegPlan, problem: Problem, answer: Answer, *, timed: bool
) -> Iterator[str]:
    name, run = f"{result.origin} to {result.destination}", answer.run
    if not answer.converged:
        yield f"{name}: the optimiser did not converge; the plan is drivable but not the best"
    if run.x[0] > run.course.ceiling[0] or (run.x[1:] > run.course.ceiling[1:] + 1e-6).any():
        yield f"{name}: the train starts too fast to keep its limits, and brakes at once"
    for point, passed in zip(problem.points, result.timing_points, strict=False):
        place = f"{name}: passes {passed.position_m:.0f} m"
        if passed.late_s:
            yield f"{place} {passed.late_s:.1f} s late"
        if passed.early_s:
            yield f"{place} {passed.early_s:.1f} s early"
        if passed.speed_kmh < 0.995 * point.min_speed / KMH:
            yield f"{place} at {passed.speed_kmh:.0f} km/h, under its least speed"
    if late := _beyond_tolerance(run.arrival - leg.arrival):
        yield (
            f"{name}: arrives {late:.1f} s late; it has {leg.arrival - result.departure_s:.1f} s,"
            f" and the minimum is {result.minimum_time_s:.1f} s"
        )
    elif timed and run.arrival < leg.arrival - 1.0 - 0.01 * result.running_time_s:
        yield f"{name}: arrives {leg.arrival - run.arrival:.0f} s early"


def _whole(legs: list[LegPlan], warnings: list[str]) -> Plan:
    def total(name: str) -> float | None:
        values = [getattr(leg, name) for leg in legs]
        return None if None in values else sum(values)

    sums: dict[str, float] = {field.name: total(field.name) for field in fields(Figures)}  # type: ignore[misc]
    columns = ([getattr(leg.profile, field.name) for leg in legs] for field in fields(Profile))
    profile = Profile(*map(np.concatenate, columns))
    whole = Plan(**sums, legs=tuple(legs), warnings=tuple(warnings), profile=profile)
    return replace(whole, late_s=max(leg.late_s for leg in legs))
