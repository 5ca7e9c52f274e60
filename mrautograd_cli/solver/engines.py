"""Which engine runs, and on how many threads."""

import os
from collections.abc import Sequence

import numpy as np

from mrautograd_cli.errors import InputError
from mrautograd_cli.solver.core import Limits, Path, Solution, SolvePaths

try:
    from mrautograd_cli.solver import _native

    HAS_NATIVE = True
except ImportError:
    HAS_NATIVE = False

# Enough work to outweigh a hand-over between threads, and a multiple of the SIMD lanes.
_PATHS_PER_TASK = 16


def engine_name(engine: str | None) -> str:
    """The engine that `engine` selects; None is the native one where it was built."""
    if engine is None:
        return "native" if HAS_NATIVE else "numpy"
    if engine not in ("native", "numpy"):
        raise InputError(f"engine is {engine!r}; use 'native' or 'numpy'")
    if engine == "native" and not HAS_NATIVE:
        raise InputError(
            "the native engine was not built. Install a C compiler and reinstall "
            "mrautograd-cli, or use the numpy engine"
        )
    return engine


def select_engine(engine: str | None, jobs: int | None) -> SolvePaths:
    """The function that solves paths. `jobs` threads serve the native engine; None: every core."""
    if jobs is not None and not (isinstance(jobs, int | np.integer) and jobs >= 1):
        raise InputError(f"jobs is {jobs!r}; give a whole number of threads, 1 or more")
    if engine_name(engine) == "numpy":
        from mrautograd_cli.solver.numpy_engine import solve_paths

        return solve_paths
    return lambda paths, limits: _solve_on_threads(paths, limits, jobs)


def solve_native(paths: Sequence[Path], limits: Limits, portable: bool = False) -> list[Solution]:
    """Solve on this thread. `portable` forbids the instructions that are chosen at run time."""
    return [
        Solution(
            status,
            np.frombuffer(gradient).reshape(-1, 3),
            places and np.frombuffer(places),
            *figures,
        )
        for status, gradient, places, *figures in _native.solve(list(paths), limits, portable)
    ]


def _solve_on_threads(paths: Sequence[Path], limits: Limits, jobs: int | None) -> list[Solution]:
    if len(paths) <= _PATHS_PER_TASK:
        return solve_native(paths, limits)
    from concurrent.futures import ThreadPoolExecutor

    tasks = [paths[i : i + _PATHS_PER_TASK] for i in range(0, len(paths), _PATHS_PER_TASK)]
    with ThreadPoolExecutor(jobs or _usable_cores()) as pool:
        solved = pool.map(lambda task: solve_native(task, limits), tasks)
        return [solution for task in solved for solution in task]


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
