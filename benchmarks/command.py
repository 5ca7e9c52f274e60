"""The command as a process: start-up, peak memory, and growth with the size of the input."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measuring import in_turn, show
from tests.support.curves import spiral, yarnball

COMMAND = Path(sys.executable).with_name("mrautograd")
SPIRAL = Path(__file__).parent.parent / "sample_configs" / "spiral.yaml"
IMPORTS = "import numpy, h5py, typer, rich.table, pydantic"
# Linux carries a parent's peak memory over to its child, so a small parent does the measuring.
LAUNCHER = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def run(folder: Path, *words: object) -> str:
    """With cached bytecode, as an installed package has."""
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "pyc")}
    return subprocess.run(
        list(map(str, words)), check=True, capture_output=True, text=True, env=env, cwd=folder
    ).stdout


def start_up(folder: Path) -> None:
    ours, imports = in_turn(
        [
            lambda: run(folder, COMMAND, "design", SPIRAL.resolve(), "-o", "out.h5"),
            lambda: run(folder, sys.executable, "-c", IMPORTS),
        ],
        41,
    )
    print(f"design: {ours:.3f} s, {ours / imports:.2f}× `{IMPORTS}` ({imports:.3f} s)\n")


def cost(folder: Path, label: str, trajectory: dict[str, Any], *flags: str) -> list[str]:
    spec = {
        "trajectory": trajectory,
        "geometry": {"fov": 256, "matrix": 256},
        "hardware": {"max_gradient": 20, "max_slew": 50, "raster": 10},
    }
    (folder / "spec.yaml").write_text(json.dumps(spec))
    words = COMMAND, "design", "spec.yaml", "-o", "out.h5", *flags
    start = time.perf_counter()
    peak_kib = int(run(folder, sys.executable, "-c", LAUNCHER, *words))
    seconds, size = time.perf_counter() - start, (folder / "out.h5").stat().st_size
    return [label, f"{seconds:.1f}", f"{peak_kib * 1024 / 1e6:.0f}", f"{size / 1e6:.1f}"]


def sizes(folder: Path) -> None:
    def of_points(label: str, k: np.ndarray) -> list[str]:
        np.save(folder / "k.npy", k)
        return cost(folder, label, {"type": "points", "file": "k.npy", "units": "1/m"})

    scan = {"type": "yarnball", "interleaves": 16384}
    rows = [
        cost(folder, "256³ yarnball", scan),
        cost(folder, "the same, compact", scan, "--compact"),
    ]
    for count in (100_000, 1_000_000):
        k = spiral(np.linspace(0, 1, count), 32)
        rows += [of_points(f"{count:,} points", k), of_points("the same, rounded", k.round(3))]
    for turns in (64, 640):
        trajectory = {"type": "spiral", "turns": turns, "interleaves": 1}
        rows.append(cost(folder, f"one shot of {turns} turns", trajectory))
    for count in (1000, 10_000):
        shots = [yarnball(np.linspace(0, 1, 500), 1, tilt) for tilt in range(count)]
        rows.append(of_points(f"{count:,} distinct shots", np.array(shots)))
    show(["`design`, to HDF5", "Seconds", "Peak memory, MB", "File, MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        start_up(Path(name))
        sizes(Path(name))
