"""Decides when to ask the planner for what, and which plan the train follows meanwhile."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from onboard.control.ato import SMOOTHING
from onboard.control.briefing import Briefing
from onboard.control.lead import Lead
from onboard.control.settings import Setup
from onboard.control.trajectory import Trajectory
from onboard.planning import predictive
from onboard.planning.core import Window
from onboard.planning.optimal import Optimum
from onboard.planning.predictive import Horizon
from onboard.planning.run import Run, Start, constant_speed

_INTERVAL = 0.95  # s between solves
_LATENCY = 0.3  # s ahead of the lead at which a new plan begins
_PATIENCE = 3.0  # s without an answer, after which the cab drives a capped flat-out run
_FINAL_APPROACH = 5.0  # s before the stop, when nothing is left to optimise
_LATE = 0.6  # s behind or ahead of the reference, beyond which it is renewed
_DRIFT = 0.25  # s that are not worth interrupting a coast for
# A fraction of a second is not worth a burst of traction: the horizon's end may be missed at
# this multiple of the reference's own price of time, plus so many W/kg.
_LATE_PRICE = (1.5, 0.5)


@dataclass(frozen=True, eq=False)
class Plan:
    briefing: Briefing
    optimum: Optimum
    trajectory: Trajectory
    reference: Optimum | None
    """None until the planner has answered for this briefing."""


@dataclass(frozen=True, eq=False)
class Job:
    """Work for the planner. It is a pure function, and may run on any thread."""

    serial: int
    solve: Callable[[], Plan | None]


class Result(NamedTuple):
    serial: int
    plan: Plan | None


class Guidance(NamedTuple):
    plan: Plan | None = None
    serial: int = 0
    asked: float = -math.inf
    waiting: bool = False
    failed: bool = False
    replans: int = 0


def provisional(briefing: Briefing, run: Run) -> Plan:
    return Plan(briefing, Optimum(run), Trajectory(run), None)


def adopt(guidance: Guidance, result: Result | None) -> Guidance:
    if result is None or result.serial != guidance.serial:
        return guidance
    if result.plan is None:
        return guidance._replace(waiting=False, failed=True)
    replans = guidance.replans + 1
    return guidance._replace(plan=result.plan, waiting=False, failed=False, replans=replans)


def steer(
    setup: Setup,
    guidance: Guidance,
    briefing: Briefing,
    lead: Lead,
    now: float,
    departure: float | None,
) -> tuple[Guidance, Job | None]:
    """`departure` is when a standing train can leave, and None for one that moves."""
    plan = guidance.plan
    new_course = plan is None or plan.optimum.run.course is not briefing.fastest.course
    if plan is None or (
        new_course and (departure is not None or plan.briefing.leg is not briefing.leg)
    ):
        plan = provisional(briefing, briefing.fastest)
        guidance = Guidance(plan, guidance.serial + 1, replans=guidance.replans)

    if guidance.waiting or guidance.failed:
        overdue = guidance.failed or now - guidance.asked > _PATIENCE
        if overdue and (new_course or plan.optimum.run is briefing.fastest):
            guidance = guidance._replace(plan=_fallback(briefing))
    if guidance.waiting or (now - guidance.asked < _INTERVAL and not new_course):
        return guidance, None

    solve = _wanted(setup, guidance, briefing, lead, now, departure)
    if solve is None:
        return guidance, None
    serial = guidance.serial + 1
    return guidance._replace(serial=serial, asked=now, waiting=True), Job(serial, solve)


def _fallback(briefing: Briefing) -> Plan:
    fastest = briefing.fastest
    return provisional(
        briefing, constant_speed(briefing.dynamics, fastest.course, fastest.start, briefing.points)
    )


def _wanted(
    setup: Setup,
    guidance: Guidance,
    briefing: Briefing,
    lead: Lead,
    now: float,
    departure: float | None,
) -> Callable[[], Plan | None] | None:
    plan = guidance.plan
    assert plan is not None
    run, reference = plan.optimum.run, plan.reference
    current = reference is not None and plan.briefing is briefing and not guidance.failed
    if run.course is not briefing.fastest.course:
        return partial(_renewed, briefing, Optimum(briefing.fastest), 0, briefing.fastest.start)
    if departure is not None:
        # The force takes time to build up, as if the train left a little later.
        pull = float(briefing.fastest.force[0] - lead.drag) / lead.mass
        leaves = departure + max(0.5 * pull / setup.settings.jerk - setup.settings.lag, 0.0) + 0.1
        if current and abs(run.time[0] - leaves) < _LATE:
            return None
        return partial(_renewed, briefing, plan.optimum, 0, Start(0.0, leaves))

    trajectory = plan.trajectory
    time = trajectory.time_at(lead.position)
    if trajectory.arrival - time < _FINAL_APPROACH:
        return None
    # The new plan takes over the errors in speed and time that the train has against this one.
    node = trajectory.interval_at(trajectory.at(time + _LATENCY)[0]) + 1
    speed = max(trajectory.around(time, SMOOTHING)[0], 0.0)
    x = float(run.x[node]) + lead.speed**2 - speed**2
    if node + 2 > run.course.intervals or x <= 0:
        return None
    way = float(run.course.position[node]) - lead.position
    slower = 2 * way * (1 / (lead.speed + math.sqrt(x)) - 1 / (speed + math.sqrt(run.x[node])))
    start = Start(math.sqrt(x), float(run.time[node]) + now - time + slower)

    arrival = trajectory.arrival + now - time
    if reference is None or not current or abs(arrival - reference.run.arrival) > _LATE:
        return partial(_renewed, briefing, plan.optimum, node, start)
    return partial(_looked_ahead, plan, reference, node, start, setup.settings.horizon)


def _renewed(briefing: Briefing, old: Optimum, node: int, start: Start) -> Plan:
    optimum = predictive.renew(briefing.dynamics, old, node, start, briefing.points)
    return Plan(briefing, optimum, Trajectory(optimum.run), optimum)


def _looked_ahead(
    plan: Plan, reference: Optimum, node: int, start: Start, seconds: float
) -> Plan | None:
    briefing, penalty = plan.briefing, Window.late_penalty
    if reference.prices:
        penalty = _LATE_PRICE[0] * sum(map(abs, reference.prices)) + _LATE_PRICE[1]
    horizon = Horizon(seconds, _DRIFT, penalty)
    optimum = predictive.look_ahead(
        briefing.dynamics, reference.run, plan.optimum, node, start, briefing.points, horizon
    )
    return replace(plan, optimum=optimum, trajectory=Trajectory(optimum.run)) if optimum else None
