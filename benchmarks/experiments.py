"""The paper's experiments on sampling density, cost and oversampling. Redraws their figure."""

from functools import partial
from pathlib import Path

import mrarbgrad
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.measuring import in_turn, overshoot, show
from benchmarks.peers import PER_PIXEL, in_pixels, tune_mrarbgrad
from mrautograd_cli import solve
from mrautograd_cli.solver import core
from mrautograd_cli.solver.engines import solve_native
from mrautograd_cli.solver.numpy_engine import plan_mesh
from mrautograd_cli.solver.numpy_engine.paper import paper_sweeps
from mrautograd_cli.solver.request import Request
from tests.support import oracle
from tests.support.curves import DENSE, HARDWARE, KMAX, U, spiral

FIGURE = Path(__file__).parent.parent / "docs" / "images" / "experiments.png"
STEPS = ("paper", "midpoint")


def sampling_density(axes: Axes) -> None:
    """Samples per cycle/pixel, the paper's unit."""
    in_time = solve(spiral(U), HARDWARE).kspace
    arc = np.r_[0, np.cumsum(oracle.lengths(np.diff(spiral(DENSE), axis=0)))]
    in_arc = spiral(np.interp(np.linspace(0, arc[-1], len(in_time)), arc, DENSE))
    rows = []
    for name, k in (("even in arc length", in_arc), ("even in time", in_time)):
        spacing = oracle.lengths(np.diff(k, axis=0))
        density = 2 * KMAX / spacing
        axes.semilogy(np.cumsum(spacing) / spacing.sum(), density, ".", markersize=3, label=name)
        rows.append([name, len(density), f"{density.min():.1f}", f"{density.max():.1f}"])
    axes.set(xlabel="share of the path", ylabel="density, px", title="Sampling density")
    show(["Samples", "Count", "Lowest density", "Highest"], rows)


def linear_cost(axes: Axes) -> None:
    curves = [
        spiral(np.linspace(0, 1, round(100 * turns)), turns) for turns in np.linspace(2, 24, 64)
    ]
    played_ms = np.array([solve(k, HARDWARE).duration for k in curves]) * 1e3
    rows = []
    for step in STEPS:
        compute_ms = in_turn([partial(solve, k, HARDWARE, step=step) for k in curves], 25) * 1e3
        slope, offset = np.polyfit(played_ms, compute_ms, 1)
        (dots,) = axes.plot(played_ms, compute_ms, ".", markersize=4, label=f"{step} step")
        axes.plot(
            played_ms, offset + slope * played_ms, "--", color=dots.get_color(), linewidth=0.8
        )
        r2 = np.corrcoef(played_ms, compute_ms)[0, 1] ** 2
        rows.append([step, f"{slope * 1e3:.1f}", f"{r2:.4f}"])
    axes.set(xlabel="duration, ms", ylabel="compute, ms", title="Cost of 64 spirals")
    show(["Step", "Compute, µs per ms played", "R²"], rows)


def as_published(oversampling: int) -> float:
    """Overshoot when every n-th landing point of the paper's step is differenced, uncorrected."""
    limits = Request(HARDWARE, step="paper", oversampling=oversampling).limits
    ((mesh, _),) = paper_sweeps([plan_mesh(core.Path(spiral(U)), limits)], limits)
    whole_steps = mesh.position[:-1:oversampling]
    return overshoot(np.diff(whole_steps, axis=0) * limits.output_scale)


def of_mrarbgrad(oversampling: int) -> float:
    tune_mrarbgrad(20_000, oversampling)
    return overshoot(mrarbgrad.solve(in_pixels(spiral(U))) / PER_PIXEL)


def oversampling(overshoot_axes: Axes, cost_axes: Axes) -> None:
    """Straight on the engines: `solve` would correct the overshoot, and refine a poor setting."""
    factors, paths = (1, 2, 4, 8, 16), [core.Path(spiral(U))]
    optimum, rows = oracle.optimal_rasters(spiral(DENSE), HARDWARE), []
    for name, measure in (("paper step, as published", as_published), ("mrarbgrad", of_mrarbgrad)):
        overshoots = [100 * measure(n) for n in factors]
        overshoot_axes.loglog(factors, overshoots, "o-", label=name)
        rows.append([f"{name}: overshoot, %", *(f"{value:.3f}" for value in overshoots)])
    for step in STEPS:
        limits = [Request(HARDWARE, step=step, oversampling=n).limits for n in factors]
        solutions = [solve_native(paths, each)[0] for each in limits]
        compute_ms = in_turn([partial(solve_native, paths, each) for each in limits], 101) * 1e3
        cost_axes.plot(factors, compute_ms, "o-", label=f"{step} step")
        rows += [
            [
                f"{step} step: overshoot, %",
                *(f"{100 * max(s.overshoot, 0):.3f}" for s in solutions),
            ],
            [f"{step} step: extra rasters", *(f"{s.rasters - optimum:.2f}" for s in solutions)],
            [f"{step} step: compute, ms", *(f"{value:.2f}" for value in compute_ms)],
        ]
    overshoot_axes.set(xlabel="oversampling", ylabel="%", title="Overshoot before correction")
    overshoot_axes.set_xticks(factors, map(str, factors))
    overshoot_axes.minorticks_off()
    cost_axes.set(xlabel="oversampling", ylabel="compute, ms", title="Cost of oversampling")
    show(["Oversampling", *map(str, factors)], rows)


if __name__ == "__main__":
    figure = Figure(figsize=(9, 6.4), layout="constrained")
    panels = figure.subplots(2, 2).ravel()
    sampling_density(panels[0])
    linear_cost(panels[1])
    oversampling(panels[2], panels[3])
    for panel in panels:
        panel.legend(frameon=False)
    figure.savefig(FIGURE, dpi=90)
