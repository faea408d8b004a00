"""The interior-point planner: against IPOPT, against itself on a finer grid, and warm."""

import random
from functools import partial
from statistics import median

import numpy as np

from benchmarks.ipopt import Ipopt
from onboard.model.units import KWH
from onboard.planning.core import Dynamics
from onboard.planning.energy import at_pantograph
from onboard.planning.optimal import Optimum, least_energy
from onboard.planning.predictive import Horizon, look_ahead
from onboard.planning.problem import pose
from onboard.planning.run import Start
from onboard.planning.track import Track
from tests import reference


def posed(row, intervals=None):
    journey = row.journey()
    leg = journey.legs[0]
    step = intervals and (leg.destination.position - leg.origin.position) / intervals
    track, dynamics = Track(journey.line, journey.train), Dynamics(journey.train)
    return journey.train, pose(track, dynamics, leg, leg.origin.position, Start(), step=step)


def solve(problem):
    return least_energy(problem.dynamics, problem.fastest.course, Start(), problem.points)


def test_against_ipopt(best_time, state):
    ratios, times, gaps, disagreements = [], [], [], []
    for row in reference.rows():
        train, problem = posed(row)
        baseline = Ipopt(train, problem)
        energy = at_pantograph(train, solve(problem).run).net / KWH
        gaps.append(row.gap(energy))
        disagreements.append(abs(gaps[-1] - row.gap(baseline.solve())))
        times.append(best_time(partial(solve, problem)))
        ratios.append(best_time(baseline.solve, 2) / times[-1])
    assert max(disagreements) < 0.001  # or the two did not solve the same problem
    state(f"planner: gap {min(gaps):+.3%} to {max(gaps):+.3%}, median {1e3 * median(times):.2f} ms")
    state(f"planner: {median(ratios):.0f} times IPOPT at the median, {min(ratios):.0f} at worst")


def test_ten_times_the_nodes(best_time, state):
    ratios = []
    for row in reference.rows():
        coarse, fine = (posed(row, intervals)[1] for intervals in (800, 8000))
        nodes = fine.fastest.course.intervals / coarse.fastest.course.intervals
        assert solve(fine).converged
        ratios.append(
            best_time(partial(solve, fine)) / best_time(partial(solve, coarse)) * 10 / nodes
        )
    state(f"10 times the nodes: {median(ratios):.1f} times as long, {max(ratios):.1f} at worst")


def test_warm_against_cold(best_time, state):
    rng, iterations, seconds = random.Random(0), [], []
    for row in reference.rows():
        problem = posed(row)[1]
        optimum = solve(problem)
        run = optimum.run
        for node in run.time.searchsorted(np.linspace(0.1, 0.7, 7) * row.time):
            start = Start(run.speed[node] + rng.gauss(0, 0.01), run.time[node] + rng.gauss(0, 0.01))
            horizon = Horizon(late_penalty=2 * optimum.prices[0])
            steps = [
                partial(
                    look_ahead, problem.dynamics, run, plan, node, start, problem.points, horizon
                )
                for plan in (optimum, Optimum(run))
            ]
            iterations.append([step().iterations for step in steps])
            seconds.append([best_time(step) for step in steps])
    shares = [np.median(np.divide(*np.transpose(pairs))) for pairs in (iterations, seconds)]
    assert shares[0] < 1
    state(
        "predictive step, warm over cold: {:.2f} of the iterations, {:.2f} of the time".format(
            *shares
        )
    )
