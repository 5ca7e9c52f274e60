"""The long form of the property tests: `python -m benchmarks.fuzz [COUNT] [FIRST_SEED]`."""

import sys
from collections import defaultdict
from functools import cache
from multiprocessing import Pool
from typing import Any

import numpy as np

from benchmarks.measuring import show
from mrautograd_cli import MrAutoGradError
from tests.support import oracle
from tests.support.random_cases import KINDS, judge, random_case, random_hardware

NUMPY_EVERY = 50
PER_AXIS_EVERY = 7


@cache
def compiled_sweep() -> Any:
    import numba

    return numba.njit(oracle.accelerate)


def run(seed: int) -> tuple[int, list[str], int, float]:
    rng = np.random.default_rng(seed)
    hardware = random_hardware(rng)
    case = random_case(KINDS[seed % len(KINDS)], rng, hardware)
    engine = "native" if seed % NUMPY_EVERY else "numpy"
    try:
        return seed, *judge(case, hardware, seed % PER_AXIS_EVERY == 0, engine, compiled_sweep())
    except MrAutoGradError as error:
        return seed, [str(error)], 0, 1.0


def main(count: int = 100_000, first: int = 0) -> bool:
    excess, failures = defaultdict(list), defaultdict(int)
    with Pool() as pool:
        for seed, broken, taken, best in pool.imap_unordered(run, range(first, first + count), 50):
            kind = KINDS[seed % len(KINDS)].__name__
            excess[kind].append((taken - 2) / best - 1)
            if broken:
                failures[kind] += 1
                print(f"seed {seed}, {kind}: {broken}, {taken} rasters for {best:.1f}", flush=True)
    show(
        ["Kind", "Curves", "Failures", "Worst duration beyond optimum + 2 rasters"],
        [[k, len(v), failures[k], f"{max(v):+.2%}"] for k, v in sorted(excess.items())],
    )
    return any(failures.values())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
