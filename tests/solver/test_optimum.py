"""The duration against closed forms and two other solvers."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pytest

from mrautograd_cli import DesignError, Hardware, solve
from mrautograd_cli.solver.engines import select_engine
from mrautograd_cli.solver.request import Request
from mrautograd_cli.solver.tracing import trace_curve
from tests.support import oracle
from tests.support.curves import DENSE, FOV, HARDWARE, KMAX, PAPER, TAU, U, spiral, stack


def assert_optimal(waveform, best, slack=0.002):
    assert oracle.usage(waveform.gradient, waveform.hardware) <= 1
    taken = waveform.readout.stop - waveform.readout.start
    assert best * (1 - 2e-4) <= taken <= best * (1 + slack) + 2


@pytest.mark.parametrize("distance", [1e-3, 1.0, 100.0, 2000.0])
def test_a_line_is_a_trapezoid(distance, engine):
    waveform = solve([[0, 0], [0.6 * distance, 0.8 * distance]], HARDWARE, engine=engine)
    assert len(waveform.gradient) == math.ceil(oracle.trapezoid_rasters(distance, HARDWARE))
    np.testing.assert_allclose(waveform.kspace[-1], [0.6 * distance, 0.8 * distance, 0], atol=1e-11)
    np.testing.assert_allclose(waveform.gradient, waveform.gradient[::-1], atol=1e-7)


def test_a_circle_is_run_at_escape_velocity(engine):
    """From rest, u = S·R·sin(2s/R) up to s = πR/4, which takes a lemniscate integral of time."""
    radius, turns = 100.0, 3
    circle = stack(np.cos(TAU * turns * U), np.sin(TAU * turns * U)) * radius / KMAX
    unit_s = math.sqrt(radius / (HARDWARE.gamma * HARDWARE.max_slew))
    rise = math.gamma(0.25) ** 2 / (4 * math.sqrt(TAU))
    waveform = solve(circle, HARDWARE, engine=engine)
    assert_optimal(waveform, (2 * rise + TAU * turns - np.pi / 2) * unit_s / HARDWARE.raster, 0)
    middle = waveform.gradient[len(waveform.gradient) // 2]
    assert np.linalg.norm(middle) == pytest.approx(HARDWARE.max_slew * unit_s, rel=0.003)


@pytest.mark.parametrize("name", PAPER)
def test_paper_curves_keep_the_promise(name, engine):
    waveform, truth = solve(PAPER[name](U), HARDWARE, engine=engine), PAPER[name](DENSE)
    assert_optimal(waveform, oracle.optimal_rasters(truth, HARDWARE), slack=0)
    np.testing.assert_allclose(oracle.traced(waveform)[[0, -1]], truth[[0, -1]], atol=1e-9)
    assert oracle.is_near(oracle.traced(waveform), truth, 1.05 * waveform.path_error)
    assert not oracle.is_near(oracle.traced(waveform), truth, 0.8 * waveform.path_error)


def test_the_papers_step_keeps_the_promise(engine):
    request = Request(HARDWARE, step="paper")
    trace = trace_curve(spiral(U), request, select_engine(engine, 1))
    assert trace.limits.paper_step
    assert trace.solution.steps == pytest.approx(8 * 475, rel=0.005)
    assert oracle.usage(trace.solution.gradient, HARDWARE) <= 1
    assert len(trace.solution.gradient) <= oracle.optimal_rasters(spiral(DENSE), HARDWARE) + 2


@pytest.mark.parametrize("curve", [lambda u: spiral(u**2), lambda u: stack(np.sin(np.pi * u))])
def test_where_the_papers_step_stumbles_the_midpoint_step_takes_over(curve):
    waveform = solve(curve(U), HARDWARE, step="paper")
    assert_optimal(waveform, oracle.optimal_rasters(curve(DENSE), HARDWARE))


def test_free_ends_are_faster_and_are_ramped(engine):
    waveform = solve(spiral, HARDWARE, start_gradient="max", end_gradient="max", engine=engine)
    assert_optimal(waveform, oracle.optimal_rasters(spiral(DENSE), HARDWARE, True, True))
    assert oracle.is_near(oracle.traced(waveform), spiral(DENSE), 0.03)
    assert len(waveform.gradient) - waveform.readout.stop == 40  # 20 mT/m at 50 T/m/s


@pytest.mark.parametrize("count", [None, 1000])
def test_a_free_end_does_not_stop_where_the_points_do(count):
    def curve(u):
        return spiral(np.sin(np.pi * u / 2) ** 2)

    given = curve if count is None else curve(np.linspace(0, 1, count))
    waveform = solve(given, HARDWARE, start_gradient="max", end_gradient="max")
    assert_optimal(waveform, oracle.optimal_rasters(spiral(DENSE), HARDWARE, True, True))


def test_a_boundary_gradient_is_met_or_refused():
    waveform = solve(stack(U), HARDWARE, start_gradient=0.01, end_gradient=0.005)
    first, last = waveform.gradient[waveform.readout][[0, -1], 0]
    half_step = HARDWARE.max_slew * HARDWARE.raster / 2
    assert (first - half_step, last - half_step) == pytest.approx((0.01, 0.005), rel=0.015)
    with pytest.raises(DesignError, match=r"start_gradient is 15 mT/m.* at most 4\.8\d* mT/m"):
        solve(spiral, HARDWARE, start_gradient=0.015)


def test_a_negative_gamma_flips_the_gradient():
    flipped = solve(spiral(U), replace(HARDWARE, gamma=-HARDWARE.gamma))
    np.testing.assert_array_equal(flipped.gradient, -solve(spiral(U), HARDWARE).gradient)


def test_a_single_shot_of_200_ms():
    hardware = Hardware(0.04, 150.0, 4e-6)
    waveform = solve(lambda u: spiral(u, 170), hardware, fov=FOV)
    assert waveform.duration > 0.2
    best = oracle.optimal_rasters(spiral(np.linspace(0, 1, 200_001), 170), hardware)
    assert_optimal(waveform, best)


@pytest.mark.parametrize("name", ["rosette", "seiffert"])
def test_per_axis_limits_match_toppra(name, engine):
    hardware = Hardware((0.02, 0.03, 0.015), (50.0, 40.0, 70.0), 10e-6, limits="per_axis")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import toppra

        # In 1/cm and ms, as its linear programs have fixed bounds.
        scale = hardware.gamma / 100
        bounds = hardware.axis_gradient * scale * 1e-3, hardware.axis_slew * scale * 1e-6
        problem = toppra.algorithm.TOPPRA(
            [
                toppra.constraint.JointVelocityConstraint(np.c_[-bounds[0], bounds[0]]),
                toppra.constraint.JointAccelerationConstraint(np.c_[-bounds[1], bounds[1]]),
            ],
            toppra.SplineInterpolator(U, PAPER[name](U) / 100),
            gridpoints=DENSE[::3],
        )
        speed = problem.compute_parameterization(0, 0)[1]
    best = np.sum(2 * np.diff(DENSE[::3]) / (speed[1:] + speed[:-1])) * 1e-3 / hardware.raster
    waveform = solve(PAPER[name](U), hardware, engine=engine)
    assert oracle.usage(waveform.gradient, hardware) <= 1
    assert len(waveform.gradient) == pytest.approx(best, abs=2)
