"""Directions and rotation matrices. Angles in rad; tilt is measured from z."""

import math

import numpy as np

GOLDEN = (math.sqrt(5) - 1) / 2
# The golden ratio's kin in two dimensions: x² and x, where x³ + x = 1.
GOLDEN_MEANS = (0.4655712318767680, 0.6823278038280193)
_ROLL = math.sqrt(2) - 1

Angle = np.ndarray | float


def polar(radius: np.ndarray, azimuth: Angle, tilt: Angle | None = None) -> np.ndarray:
    """Points of shape (n, 3). Without a tilt, z is exactly zero."""
    points = np.zeros((len(radius), 3))
    if tilt is not None:
        points[:, 2] = radius * np.cos(tilt)
        radius = radius * np.sin(tilt)
    points[:, 0] = radius * np.cos(azimuth)
    points[:, 1] = radius * np.sin(azimuth)
    return points


def ring_tilts(rings: int, span: float = math.pi) -> np.ndarray:
    """The middles of `rings` equal steps of tilt from 0 to `span`."""
    return (np.arange(rings) + 0.5) * span / rings


def spread(count: int) -> np.ndarray:
    """Rotations spread evenly over all orientations, shape (count, 3, 3). The first is none.

    They take z along a Fibonacci spiral over the sphere, with an unrelated roll about it.
    """
    step = np.arange(count)
    tilt = np.arccos(1 - (2 * step + 1) / count)
    turn = about_z(2 * np.pi * GOLDEN * step) @ about_y(tilt) @ about_z(2 * np.pi * _ROLL * step)
    turn = turn[0].T @ turn
    turn[0] = np.eye(3)  # exactly
    return turn


def about_z(angle: np.ndarray) -> np.ndarray:
    """Rotations of shape (n, 3, 3) that turn x towards y."""
    return _in_plane(angle, 0, 1)


def about_y(angle: np.ndarray) -> np.ndarray:
    """Rotations of shape (n, 3, 3) that turn z towards x."""
    return _in_plane(angle, 2, 0)


def _in_plane(angle: np.ndarray, first: int, second: int) -> np.ndarray:
    turn = np.tile(np.eye(3), (len(angle), 1, 1))
    turn[:, first, first] = turn[:, second, second] = np.cos(angle)
    turn[:, second, first] = np.sin(angle)
    turn[:, first, second] -= turn[:, second, first]
    return turn
