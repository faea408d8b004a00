"""Seeded random journeys in closed loop: python -m benchmarks.soak [[FIRST] END]

It prints each one that breaks a promise, and exits with 1 if any does.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

from tests.soak import broken_promises, case_of


def trial(seed):
    try:
        return broken_promises(case_of(seed))
    except Exception as error:
        return [repr(error)]


if __name__ == "__main__":
    seeds, failures = range(*map(int, sys.argv[1:] or [2000])), 0
    with ProcessPoolExecutor() as pool:
        for seed, broken in zip(seeds, pool.map(trial, seeds, chunksize=4), strict=True):
            failures += bool(broken)
            if broken:
                print(seed, *broken, sep="  ", flush=True)
    print(f"{failures} of {len(seeds)} journeys broke a promise")
    sys.exit(bool(failures))
