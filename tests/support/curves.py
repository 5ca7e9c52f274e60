"""The paper's benchmark curves and hardware. A curve maps u in [0, 1] to positions in 1/m."""

import numpy as np
from scipy.special import ellipj

from mrautograd_cli import Hardware

FOV = 0.256
KMAX = 500.0
HARDWARE = Hardware(max_gradient=0.02, max_slew=50.0, raster=10e-6)
U = np.linspace(0, 1, 1000)
DENSE = np.linspace(0, 1, 24_001)
TAU = 2 * np.pi


def stack(x, y=0.0, z=0.0):
    return KMAX * np.column_stack(np.broadcast_arrays(x, y, z))


def on_sphere(radius, azimuth, tilt=np.pi / 2):
    flat = radius * np.sin(tilt) * np.exp(1j * azimuth)
    return stack(flat.real, flat.imag, radius * np.cos(tilt))


def spiral(u, turns=2.0):
    return on_sphere(u, TAU * turns * u)


def vd_spiral(u):
    """Four turns' pitch at the centre, one turn's at the edge."""
    return on_sphere((4**u - 1) / 3, u * TAU * np.log(4) * 4 / 3)


def rosette(u):
    return on_sphere(np.sin(5 * np.pi * u), 3 * np.pi * u)


def yarnball(u, turns=1.0, tilt=0.0):
    return on_sphere(u, TAU * turns * u, tilt + (TAU * turns * u) ** 2 / 2)


def cone(u):
    return on_sphere(u, 2 * TAU * u, np.pi / 3)


def seiffert(u):
    sn, cn, *_ = ellipj(20 * u, 0.07)
    return on_sphere(u, 20 * u * 0.07**0.5, np.arctan2(sn, cn))


PAPER = {f.__name__: f for f in (spiral, vd_spiral, rosette, yarnball, cone, seiffert)}
