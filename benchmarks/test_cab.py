"""The closed loop: the tick against its period, the process's memory, and the energy kept."""

import json
import subprocess
import sys
from statistics import median

import pytest

from onboard.control.settings import PERIOD
from tests import reference
from tests.support import net_kwh, ride

# The demo's process holds the emulator too, so its size bounds the cab's from above.
DEMO = """
import sys
from onboard.cli import main
main(["demo", "--json"])
print(next(l for l in open("/proc/self/status") if "VmHWM" in l).split()[1], file=sys.stderr)
"""


def test_the_demo(timed, state):
    demos, words = [], [sys.executable, "-c", DEMO]
    elapsed = timed(lambda: demos.append(subprocess.run(words, capture_output=True, check=True)), 3)
    demo = demos[-1]
    run = json.loads(demo.stdout)
    assert run["completed"]
    shares = {name: ms / 1e3 / PERIOD for name, ms in run["tick_ms"].items()}
    state("tick, of its period: p50 {p50:.2%}, p99 {p99:.2%}, longest {max:.1%}".format(**shares))
    state(f"demo: peak memory {int(demo.stderr) / 1024:.0f} MB, with the emulator")
    state(f"demo: {run['duration_s'] / elapsed:.0f} times faster than real time, start-up included")


@pytest.mark.parametrize("mass_factor", [1.0, 0.85, 1.15])
def test_the_reference_rows(state, mass_factor):
    rows = [row for row in reference.rows() if row.has_usual_supplement]
    meters = [ride(row.journey(), seed=k, mass_factor=mass_factor) for k, row in enumerate(rows)]
    assert all(meter.max_overspeed == 0 for meter in meters)
    line = (
        f"ATO on {len(rows)} rows, mass x{mass_factor}: no overspeed,"
        f" stops within {max(abs(m.arrivals[0].stop_error) for m in meters):.2f} m,"
        f" arrivals within {max(abs(m.arrivals[0].arrival_error) for m in meters):.2f} s,"
        f" jerk {max(m.max_jerk for m in meters):.2f} m/s³"
    )
    if mass_factor == 1:
        shares = [row.share(net_kwh(meter)) for row, meter in zip(rows, meters, strict=True)]
        line += f", share {median(shares):.1%} at the median and {min(shares):.1%} at worst"
    state(line)
