"""One tick of the controller: estimate, keep the service, ask for plans, follow, supervise."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hal.messages import AtoState, Command, Message
from onboard.control import ato, estimator, guidance, motion, phases, service
from onboard.control.estimator import Estimate
from onboard.control.guidance import Guidance, Job, Result
from onboard.control.lead import Actuator, Lead, demanded, lead_of, settled
from onboard.control.phases import Conditions, Phase
from onboard.control.service import Service
from onboard.control.settings import Setup
from onboard.model.line import Limit

_SMALL = 1e-6  # s: tick times are sums, and not exact


class Inputs(NamedTuple):
    time: float
    """Seconds from the scheduled departure."""
    messages: Sequence[Message] = ()
    result: Result | None = None
    restrictions: tuple[Limit, ...] = ()
    """Newly known ones, in the line's own metres."""


class Outputs(NamedTuple):
    command: Command
    job: Job | None
    notice: str
    """Why ATO cannot drive, if it cannot."""


class State(NamedTuple):
    estimate: Estimate
    service: Service
    guidance: Guidance
    phase: Phase
    actuator: Actuator


def initial(setup: Setup) -> State:
    return State(
        Estimate(), service.begin(setup), Guidance(), Phase(), settled(0.0, setup.settings)
    )


def step(setup: Setup, state: State, inputs: Inputs) -> tuple[State, Outputs]:
    now, work, actuator = inputs.time, state.service, state.actuator
    estimate = estimator.update(setup, work.train, state.estimate, now, inputs.messages)
    steering = guidance.adopt(state.guidance, inputs.result)
    if inputs.restrictions:
        known = work.restrictions + tuple(map(setup.journey.line.facing, inputs.restrictions))
        work = work._replace(restrictions=known)
    trusted = not estimate.fault
    if work.number < 0 and not trusted:
        command = Command(AtoState.CONFIGURATION, active=False, force=0.0, at_stop=False)
        return state._replace(estimate=estimate, service=work), Outputs(
            command, None, estimate.fault
        )

    if work.number < 0:
        work = service.located(setup, work, estimate)
    arrived = trusted and service.has_arrived(setup, work, estimate)
    if arrived:
        work = service.arrive(setup, work, estimate)
        estimate = estimate._replace(filter=motion.after_boarding(estimate.filter))

    lead, job = lead_of(setup, work.train, estimate, actuator), None
    if trusted:
        work = service.briefed(setup, work, estimate, lead)
    drivable = work.briefing is not None and not work.obstacle
    if trusted and work.briefing and drivable:
        departure = max(now, work.may_leave) if estimate.standing and lead.speed == 0 else None
        steering, job = guidance.steer(setup, steering, work.briefing, lead, now, departure)

    dwell_over = now >= work.may_leave - _SMALL
    conditions = Conditions(
        estimate.status, trusted, drivable, dwell_over, estimate.standing, arrived
    )
    phase = phases.advance(state.phase, now, conditions)
    if work.at_stop and (phase.state is AtoState.ENGAGED or estimate.speed > 0.5):
        work = work._replace(at_stop=False)

    state = State(estimate, work, steering, phase, actuator)
    force = _demand(setup, state, lead)
    command = Command(phase.state, force is not None, force or 0.0, work.at_stop)
    if force is None:  # the driver has the train, and the model follows what it does
        measured = estimate.status.force
        actuator = settled(0.0 if math.isnan(measured) else measured, setup.settings)
    else:
        actuator = demanded(actuator, force, setup.settings)
    outputs = Outputs(command, job, estimate.fault or work.obstacle)
    return State(estimate, work, steering, phase, actuator), outputs


def _demand(setup: Setup, state: State, lead: Lead) -> float | None:
    """None leaves a moving train to its driver."""
    estimate, phase, plan = state.estimate, state.phase, state.guidance.plan
    briefing = state.service.briefing
    holding = ato.holding_force(setup, estimate, lead)
    if briefing is None:
        return holding if estimate.standing and not estimate.fault else None
    if phase.braking(estimate.time):
        return briefing.curves.full_brake(lead)

    if phase.state is AtoState.ENGAGED and plan is not None:
        wanted = ato.follow(setup, plan.trajectory, estimate, lead, state.actuator.committed)
    elif phase.state is AtoState.DISENGAGING:
        return briefing.curves.bound(0.0, estimate, lead)
    else:
        return holding if estimate.standing and not estimate.fault else None
    smooth = ato.smoothed(setup, wanted, estimate, lead, state.actuator)
    return briefing.curves.bound(smooth, estimate, lead)
