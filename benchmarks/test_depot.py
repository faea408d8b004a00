"""The depot tools' speed and savings."""

import json

import numpy as np
import pytest

from onboard.cli import main
from onboard.design.depot.fronts import Bench, Criteria
from onboard.planning import metro
from tests import reference
from tests.design.test_profiles import JOURNEY, LOADS, hypervolume_share

VALPARAISO = ["--line", "valparaiso", "--train", "valparaiso"]


@pytest.fixture
def run(capsys):
    def command(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return command


@pytest.fixture(params=["Valparaíso", "Yizhuang"])
def metro_line(request):
    if request.param == "Valparaíso":
        return request.param, VALPARAISO
    track, train = "tracks/CN_Songjiazhuang_Yizhuang", "trains/CN_Beijing_Subway"
    line, train = (reference.data(f"ttobench/{name}.json") for name in (track, train))
    return request.param, ["--line", line, "--train", train]


def in_numpy(road, commands):
    """c_ext/src/metro.c, with every candidate in one array."""
    coast, remotor, hold, braking = commands.astype(np.float32).T
    coast_x, hold_x, resume_x = coast**2, hold**2, np.maximum(coast - remotor, 2) ** 2
    target, c = np.minimum(coast_x, hold_x), road.c_road
    x, v, time, energy, traction, margin = np.zeros((6, len(commands)), np.float32)
    phase, phases, pattern, remotorings = np.zeros((4, len(commands)), np.int32)
    coasting = np.zeros(len(commands), bool)
    remaining = np.append(np.cumsum(road.span[:0:-1, 0], dtype=float)[::-1], 0).tolist()
    for i, (length, constant, quadratic, powered) in enumerate(road.span.tolist()):
        air = quadratic * length
        gain = 2 * length / (1 + air)
        pull = road.pull[np.minimum(v * c.rows_per_speed + 0.5, c.rows - 1).astype(np.intp)].T
        before, coasting = coasting, (x >= coast_x) | (coasting & (x > resume_x))
        coasted = x * ((1 - air) / (1 + air)) - gain * (constant + c.linear * v)
        pulled = np.minimum(coasted + gain * powered * pull[0], x + 2 * length * c.max_acceleration)
        wanted = np.minimum(pulled, np.maximum(coasted, np.where(coasting, 0, target)))
        ceiling = np.minimum(road.envelope[i + 1, -1], np.maximum(hold_x, x - 2 * length * braking))
        after = np.minimum(
            np.maximum(wanted, 1e-4), np.minimum(ceiling, 2 * remaining[i] * braking)
        )
        force, after_v = (after - coasted) / gain, np.sqrt(after)
        seconds, electric = 2 * length / (v + after_v), np.maximum(np.minimum(force, 0), -pull[1])
        energy += length * (pull[2] * np.maximum(force, 0) + pull[3] * electric * powered)
        time += seconds
        margin = np.minimum(margin, wanted)
        now = np.where((force < -1e-3) & (after < x - 2e-3 * length), 3, np.where(coasting, 2, 1))
        changed = now != phase
        pattern = np.where(changed, pattern << 2 | now, pattern)
        phases += changed
        remotorings += before & ~coasting
        traction = np.where(changed & (now == 1), 0, traction) + seconds * (now == 1)
        x, v, phase = after, after_v, now
    return time


def test_the_batch_against_numpy(best_time, state):
    bench = Bench(JOURNEY, Criteria(LOADS))
    for count in (128, 1200):  # a swarm, and the fixed-block grid
        batch = bench.roads[0], np.random.default_rng(0).uniform(*bench.bounds, (count, 4))
        assert np.median(np.abs(in_numpy(*batch) - metro.simulate(*batch)["time"])) < 0.01
        numpy, core = (best_time(lambda f=f, b=batch: f(*b)) for f in (in_numpy, metro.simulate))
        state(f"metro commands, {count} at a time: {numpy / core:.0f} times faster than NumPy")
    state(f"MOPSO's hypervolume: {hypervolume_share(bench):.1%} of a dense enumeration's")


def test_profile_sets(run, state, metro_line):
    name, inputs = metro_line
    for demand in ("decreasing", "increasing", "uniform"):
        found = run("design", "profiles", *inputs, "--from", 8, "--to", 9, "--demand", demand)
        saving = 1 - found["expected_energy_kwh"] / found["equidistant_energy_kwh"]
        state(f"{name}, leg 8, {demand} demand: {saving:.1%} under an equidistant set")


def test_timetable(run, state, metro_line, tmp_path):
    name, inputs = metro_line
    found = run("design", "timetable", *inputs, "--output", tmp_path / "t.toml")
    even, designed = (
        run("simulate", *inputs, *more) for more in ([], ["--timetable", tmp_path / "t.toml"])
    )
    state(
        f"{name}'s timetable saves {1 - found['energy_kwh'] / found['baseline_energy_kwh']:.1%},"
        f" and {1 - designed['energy_kwh'] / even['energy_kwh']:.1%} in closed loop,"
        f" at most {max(stop['arrival_error_s'] for stop in designed['stops']):.1f} s late"
    )


def test_power(run, state):
    found = run("design", "power", *VALPARAISO, "--passengers", "valparaiso")
    for key in ("min_voltage_v", "peak_kw", "day_energy_kwh"):
        state(f"{key}: {found['flat_out'][key]:.0f} flat-out, {found['optimal'][key]:.0f} optimal")
