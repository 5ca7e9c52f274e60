"""Other solvers behind one face: points in 1/m in, gradients in T/m out."""

import contextlib
import io
import warnings

import mrarbgrad
import numpy as np

from tests.support.curves import HARDWARE, KMAX

# mrarbgrad counts k in cycles per pixel, so that kmax is 0.5.
PER_PIXEL = HARDWARE.gamma * 0.5 / KMAX


def tune_mrarbgrad(longest_rasters: int = 2000, oversampling: int = 4) -> None:
    """Its default oversampling, with buffers cut to fit, which is its fastest."""
    mrarbgrad.config(
        dt=HARDWARE.raster,
        ovsp=oversampling,
        sLim=HARDWARE.max_slew * PER_PIXEL,
        gLim=HARDWARE.max_gradient * PER_PIXEL,
        lenTrajRsv=1000,
        lenGradRsv=longest_rasters,
    )


def in_pixels(points: np.ndarray) -> np.ndarray:
    return points * (0.5 / KMAX)


def sigpy_gradient(points: np.ndarray) -> np.ndarray:
    """Lustig's method, which counts in cm, G and ms."""
    from sigpy.mri.rf import min_time_gradient

    limits = HARDWARE.max_gradient * 100, HARDWARE.max_slew / 10, HARDWARE.raster * 1e3
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        return min_time_gradient(points / 100, 0, 0, *limits, HARDWARE.gamma / 1e7)[0] / 100
