"""Counting, ordering, stacking and reversing of shots, shared by every family."""

import math
from collections.abc import Sequence

import numpy as np

from trajectories.layout import Arrangement, Curve, Geometry, Layout, LayoutError
from trajectories.rotations import GOLDEN, about_z


def shot_count(nyquist: float, arrangement: Arrangement) -> int:
    """The interleaves that were asked for, or else `nyquist` over the acceleration."""
    if arrangement.interleaves is None:
        # The allowance keeps 64.00000000000001 at 64; the cap keeps an overflow a whole number.
        return max(1, math.ceil(min(nyquist / arrangement.acceleration, 1e18) - 1e-9))
    if arrangement.acceleration != 1:
        raise LayoutError(
            "interleaves and acceleration both set the number of shots. Remove one of them."
        )
    return arrangement.interleaves


def refuse_above(shots: float, max_shots: int) -> None:
    """Stop before more than `max_shots` are built."""
    if shots > max_shots:
        raise LayoutError(
            f"the scan has {shots:,.0f} shots, and at most {max_shots:,} are accepted. "
            "Use longer shots, a smaller matrix, fewer interleaves or more acceleration."
        )


def fan(
    curves: Sequence[Curve],
    nyquist: float,
    arrangement: Arrangement,
    max_shots: int,
    *,
    period: float = 2 * math.pi,
    stack: Geometry | None = None,
) -> Layout:
    """Turn the curves about z, over the angle `period` after which they repeat.

    `nyquist` is the number of evenly spaced copies that is needed, before rounding up. With
    `stack`, each copy is played in every kz partition before the next angle is.
    """
    count = shot_count(nyquist, arrangement)
    golden = arrangement.ordering == "golden"
    if golden and arrangement.interleaves is None:
        count = _golden_count(count)
    partitions = stack.matrix_z if stack else 1
    refuse_above(count * len(curves) * partitions, max_shots)

    turn, index, partition = np.indices((count, len(curves), partitions)).reshape(3, -1)
    angle = period * turn * GOLDEN if golden else period * turn / count
    if golden and period == 2 * math.pi:
        angle = -angle  # 137.5° one way is 222.5° the other, and the smaller is the custom
    offset = np.zeros((len(index), 3))
    if stack:
        offset[:, 2] = (partition - partitions // 2) / stack.fov_z
    return _played(Layout(curves, index, about_z(angle), offset), arrangement)


def _golden_count(even_count: int) -> int:
    """The fewest golden-angle copies that leave no gap wider than `even_count` even ones do.

    The widest gap shrinks, by the golden ratio, only as the count reaches a Fibonacci number.
    """
    count, following, gap = 1, 2, 1.0
    while gap * even_count > 1:
        count, following, gap = following, count + following, gap * GOLDEN
    return count


def _played(layout: Layout, arrangement: Arrangement) -> Layout:
    """Shuffle the shots and reverse the curves, where that is asked for."""
    if arrangement.ordering == "shuffled":
        rng = np.random.default_rng(arrangement.seed)
        layout = _reordered(layout, rng.permutation(len(layout.curve_index)))
    if arrangement.reverse:
        curves = [_backwards(curve) for curve in layout.curves]
        layout = Layout(curves, layout.curve_index, layout.rotation, layout.offset)
    return layout


def _reordered(layout: Layout, order: np.ndarray) -> Layout:
    return Layout(
        layout.curves, layout.curve_index[order], layout.rotation[order], layout.offset[order]
    )


def _backwards(curve: Curve) -> Curve:
    if isinstance(curve, np.ndarray):
        return curve[::-1]
    return lambda u: curve(1 - u)
