"""Each benchmark states a ratio to a baseline from the same run; the summary lists them."""

import time

import pytest

_FIGURES = []


@pytest.fixture
def state():
    """Puts a line in the summary."""
    return _FIGURES.append


@pytest.fixture
def best_time():
    """The least of several timings, which is the one least disturbed by other work."""

    def measure(work, repeats=5):
        times = []
        for _ in range(repeats):
            began = time.perf_counter()
            work()
            times.append(time.perf_counter() - began)
        return min(times)

    return measure


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures")
    for line in _FIGURES:
        terminalreporter.write_line(line)
