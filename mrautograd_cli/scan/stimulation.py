"""Models of peripheral nerve stimulation (PNS). They predict; the scanner's monitor decides."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class ConvolutionModel:
    """Each axis's slew convolved with c/(c+t)², over the threshold rheobase / coil length."""

    chronaxie: float  # s
    rheobase: float  # T/s
    coil_length: float  # m

    def axis_response(self, slew: np.ndarray, raster: float) -> np.ndarray:
        """The response of each axis to `slew` (3, n), as a share of the threshold."""
        edges = np.arange(slew.shape[1] + 1) * raster
        kernel = -np.diff(self.chronaxie / (self.chronaxie + edges))
        return _convolve(slew, kernel) * (self.coil_length / self.rheobase)


@dataclass(frozen=True)
class SafeAxis:
    """One axis's constants in the SAFE model of Hebrank and Gebhardt."""

    tau: tuple[float, float, float]  # s
    a: tuple[float, float, float]
    stim_limit: float  # T/m/s
    g_scale: float


@dataclass(frozen=True)
class SafeModel:
    """Three low-pass filters per axis; the second rectifies the slew before it filters."""

    axes: tuple[SafeAxis, SafeAxis, SafeAxis]

    def axis_response(self, slew: np.ndarray, raster: float) -> np.ndarray:
        """The response of each axis to `slew` (3, n), as a share of the threshold."""
        response = np.zeros_like(slew)
        lags = np.arange(slew.shape[1])
        for axis, row, out in zip(self.axes, slew, response, strict=True):
            if row.any():
                gain = raster / (np.array(axis.tau)[:, None] + raster)
                kernels = gain * np.exp(np.log1p(-gain) * lags)
                filtered = _convolve(np.stack([row, np.abs(row), row]), kernels)
                out[:] = np.dot(axis.a, np.abs(filtered)) * (axis.g_scale / axis.stim_limit)
        return response


@dataclass(frozen=True)
class Pns:
    """A model, and the share of its threshold that no shot may exceed."""

    model: ConvolutionModel | SafeModel
    limit: float

    def stimulation(self, gradient: np.ndarray, raster: float) -> np.ndarray:
        """Share of the threshold at the n + 1 raster edges of a shot (n, 3) that starts rested."""
        slew = np.diff(gradient.T, prepend=0.0, append=0.0) / raster
        return np.sqrt(np.square(self.model.axis_response(slew, raster)).sum(axis=0))


def _convolve(rows: np.ndarray, kernels: np.ndarray) -> np.ndarray:
    count = rows.shape[-1]
    size = 1 << (2 * count - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(rows, size) * np.fft.rfft(kernels, size), size)[..., :count]
