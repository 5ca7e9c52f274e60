"""How coarsely a set of numbers was rounded, judged from the numbers alone."""

import math
from typing import Any

import numpy as np

_PROBES = 256
_LATTICE_PROBES = 1024
# Beyond 12 digits, rounding cannot be told from the noise of double arithmetic.
_MOST_DIGITS = 12


def may_be_rounded(points: np.ndarray) -> bool:
    """A microsecond's look at a few values: one of full precision rules rounding out."""
    for row in (len(points) * 5 // 7, len(points) // 3):
        for value in points[row].tolist():
            if 1e-200 < abs(value) < 1e200 and not _has_few_bits(value):
                digits = value * 10.0 ** (_MOST_DIGITS - 1 - math.floor(math.log10(abs(value))))
                if abs(math.remainder(digits, 1.0)) > 1e-15 * abs(digits):
                    return False
    return True


def _has_few_bits(values: Any) -> Any:
    """Whether the last 16 bits are zero, as in float32 times a round number (Veltkamp's split)."""
    split = values * 65537.0
    return split - (split - values) == values


def shown_rounding(values: np.ndarray) -> float:
    """The step of the last digit that `values` (points, axes) carry, in their unit; 0 if exact.

    Recognises float32, fixed decimals (also when scaled afterwards) and significant digits.
    """
    stride = -(-len(values) // _PROBES)
    probes = np.abs(np.asarray(values[::stride], dtype=float)).ravel()
    largest = float(probes.max(initial=0.0))
    if not 1e-30 < largest < 1e30:
        return 0.0
    probes = probes[probes > largest * 1e-12]
    single = probes.astype(np.float32)
    is_single = np.array_equal(single, probes)
    step = max(_lattice_step(values, probes), _digit_step(probes, is_single))
    if _has_few_bits(probes).all():
        step = max(step, float(np.spacing(single.max())) * (1 if is_single else 2))
    return step


def _are_whole(numbers: np.ndarray, relative_noise: float = 1e-15) -> bool:
    return bool(np.all(np.abs(numbers - np.rint(numbers)) <= relative_noise * numbers + 1e-9))


def _digit_step(probes: np.ndarray, is_single: bool) -> float:
    """Fixed decimals are a case of significant digits: the largest value shows the step."""
    decade = 10.0 ** np.floor(np.log10(probes))
    mantissa = probes / decade
    most, noise = (5, 1.2e-7) if is_single else (_MOST_DIGITS, 1e-15)
    if not _are_whole(mantissa * 10.0 ** (most - 1), noise):
        return 0.0
    digits = next(n for n in range(1, most + 1) if _are_whole(mantissa * 10.0 ** (n - 1), noise))
    return float(decade.max() * 10.0 ** (1 - digits))


def _lattice_step(values: np.ndarray, probes: np.ndarray) -> float:
    """High differences of a smooth, rounded curve are small multiples of the rounding step."""
    wobble = np.abs(np.diff(np.asarray(values[:_LATTICE_PROBES], dtype=float), n=4, axis=0))
    wobble = wobble[wobble > probes.max() * 1e-8]
    if wobble.size < 8:
        return 0.0
    # The largest value fixes the step far more precisely than a difference does.
    step = probes.max() / max(np.rint(probes.max() / wobble.min()), 1.0)
    return float(step) if _are_whole(probes / step, 1e-14) else 0.0
