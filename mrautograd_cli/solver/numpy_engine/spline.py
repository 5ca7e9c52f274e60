"""The paper's trajectory reparameterization: a C² cubic spline through the points."""

import numpy as np
from scipy.linalg import solve_banded

from mrautograd_cli.solver.core import ROUGHNESS, STALL, roughness

# Skipping points makes a curve rougher; up to this share of the bounds it changes nothing.
THINNED = 0.1
FEWEST_INTERVALS = 64


def thinned_spline(points: np.ndarray) -> "Spline | None":
    """Through every 2ⁿ-th of evenly sampled points, and the last. None if they are rough."""
    high, third = roughness(points)
    if not (high < ROUGHNESS and third < STALL):
        return None
    last, stride = len(points) - 1, 1
    while (
        last >= 2 * stride * FEWEST_INTERVALS
        and high * (2 * stride) ** 3 < THINNED * ROUGHNESS
        and third * (2 * stride) ** 2 < THINNED * STALL
    ):
        stride *= 2
    kept = np.append(np.arange(0, last, stride), last)
    return Spline(points[kept], kept.astype(float))


class Spline:
    """Each stretch between corners is its own spline, with not-a-knot ends.

    The paper's natural ends force the curvature to zero there, which bends the path and is wrong
    wherever a readout starts or ends in motion.
    """

    def __init__(self, points: np.ndarray, knots: np.ndarray) -> None:
        self.points, self.knots = points, knots
        self.width = np.diff(self.knots)
        secant = np.diff(points, axis=0) / np.where(self.width > 0, self.width, 1.0)[:, None]
        self.slope = _slopes(self.width, secant)
        before, after = self.slope[:-1], self.slope[1:]
        # In interval i, at the fraction x, the derivative is slope + 2·square·x + 3·cube·x².
        self.square = 3 * secant - 2 * before - after
        self.cube = before + after - 2 * secant

    def at(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Position and derivative at fractional point numbers."""
        i = np.minimum(places.astype(int), len(self.width) - 1)
        x = (places - i)[:, None]
        slope, square, cube = self.slope[i], self.square[i], self.cube[i]
        position = self.points[i] + self.width[i, None] * x * (slope + x * (square + x * cube))
        return position, slope + x * (2 * square + 3 * x * cube)


def _slopes(width: np.ndarray, secant: np.ndarray) -> np.ndarray:
    """Solve one tridiagonal system for the derivative at every point."""
    # Beyond the ends, widths of zero make them look like corners.
    h = np.pad(width, 3)
    d = np.pad(secant, ((3, 3), (0, 0)))
    left, right = h[2:-3], h[3:-2]
    lower, diagonal, upper = right.copy(), 2 * (left + right), left.copy()
    known = 3 * (right[:, None] * d[2:-3] + left[:, None] * d[3:-2])
    for ends, inward, toward, away in (
        (left == 0, 1, upper, lower),
        (right == 0, -1, lower, upper),
    ):
        rows = np.flatnonzero(ends)
        first = rows + (3 if inward == 1 else 2)
        h0, h1, h2 = (h[first + inward * n] for n in range(3))
        d0, d1 = d[first], d[first + inward]
        line, parabola = h1 == 0, h2 == 0
        away[rows] = 0
        diagonal[rows] = np.where(line | parabola, 1.0, h1)
        toward[rows] = np.select([line, parabola], [0.0, 1.0], h0 + h1)
        w0, w1 = (w[:, None] for w in ((3 * h0 + 2 * h1) * h1, h0 * h0))
        cubic = (w0 * d0 + w1 * d1) / (h0 + h1)[:, None]
        known[rows] = np.select([line[:, None], parabola[:, None]], [d0, 2 * d0], cubic)
    # Rows of very different size would mislead the solver's pivoting.
    bands = np.stack(
        [np.roll(upper / diagonal, 1), np.ones(len(left)), np.roll(lower / diagonal, -1)]
    )
    return solve_banded((1, 1), bands, known / diagonal[:, None], check_finite=False)
