"""Nerve stimulation as a hard limit: lower the slew limit, but only where it has to be lower."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mrautograd_cli.errors import DesignError
from mrautograd_cli.scan.assembly import assemble
from mrautograd_cli.scan.model import Shot
from mrautograd_cli.scan.settings import ReadoutSettings
from mrautograd_cli.scan.stimulation import Pns
from mrautograd_cli.solver.core import SolvePaths
from mrautograd_cli.solver.kinematics import norm, share_of_limit, slew_vectors
from mrautograd_cli.solver.request import Request
from mrautograd_cli.solver.tracing import Trace, retrace

# Shares of the limit. The first leaves room for file rounding; the second, which is aimed for,
# also for what lingers from the shot before when shots are played as a sequence.
_CEILING = 1 - 1e-6
_AIM = 0.998
_SHAPING_ROUNDS = 12
_MAX_SCALINGS = 40
GAIN=1.0; WIN=0.3


class _Derating(NamedTuple):
    """Shares of the slew limit: at places along the readout, and before and after it."""

    places: np.ndarray
    shares: np.ndarray
    outside: np.ndarray

    def scaled(self, factor: float) -> "_Derating":
        shares, outside = (np.minimum(old * factor, 1) for old in (self.shares, self.outside))
        return _Derating(self.places, shares, outside)


class _Trial(NamedTuple):
    derating: _Derating
    trace: Trace
    shot: Shot
    response: np.ndarray  # at the raster edges, as a share of the PNS limit
    peak: float

    @property
    def rasters(self) -> int:
        return len(self.shot.gradient)


def within_stimulation(
    trace: Trace,
    offsets: np.ndarray,
    request: Request,
    settings: ReadoutSettings,
    pns: Pns,
    engine: SolvePaths,
) -> list[Shot]:
    """The readout at each offset, slowed until the whole shot is within the PNS limit."""

    def search(offset: np.ndarray) -> _Trial:
        return _Search(trace, offset, request, settings, pns, engine).best()

    # The longest prephaser is usually the worst, and then a stack can share one readout.
    worst = search(offsets[np.argmax(norm(offsets))])
    if len(offsets) == 1:
        return [worst.shot]
    outside = worst.derating.outside
    shots = assemble([worst.trace] * len(offsets), offsets, request, settings, outside)
    ceiling = max(worst.peak, _AIM) * pns.limit
    return [
        shot
        if pns.stimulation(shot.gradient, request.hardware.raster).max() <= ceiling
        else search(offset).shot
        for shot, offset in zip(shots, offsets, strict=True)
    ]


@dataclass(frozen=True)
class _Search:
    trace: Trace
    offset: np.ndarray
    request: Request
    settings: ReadoutSettings
    pns: Pns
    engine: SolvePaths

    def best(self) -> _Trial:
        full = self._play(_Derating(np.zeros(1), np.ones(1), np.ones(2)))
        if full.peak <= _CEILING:
            return full
        uniform = self._play(full.derating.scaled(1 / full.peak))
        trial = promising = uniform
        for n in range(_SHAPING_ROUNDS):
            trial = self._play(self._reshaped(trial, n))
            if DEBUG: print(n, trial.rasters, round(trial.peak,4), round(_likely_rasters(trial)))
            promising = min(promising, trial, key=_likely_rasters)
        shaped = self._scale_to(promising, _AIM, 2e-3)
        if shaped.rasters < 0.97 * uniform.rasters * min(uniform.peak, 1):
            return shaped
        return min(shaped, self._scale_to(uniform, _CEILING, 1e-5), key=lambda t: t.rasters)

    def _play(self, derating: _Derating) -> _Trial:
        profile = np.column_stack([derating.places, derating.shares])
        trace = retrace(self.trace, profile, self.request, self.engine)
        (shot,) = assemble([trace], self.offset[None], self.request, self.settings, derating.outside)
        response = self.pns.stimulation(shot.gradient, shot.hardware.raster) / self.pns.limit
        return _Trial(derating, trace, shot, response, float(response.max()))

    def _reshaped(self, trial: _Trial, n) -> _Derating:
        """Scale the slew at each moment by the response that follows it."""
        hardware, readout = self.request.hardware, trial.shot.readout
        places = trial.trace.solution.places
        w = max(int(WIN*334e-6/hardware.raster),1)
        ahead = _peak_ahead(trial.response, w)
        old = np.interp(places, trial.derating.places, trial.derating.shares)
        factor = (_AIM / np.maximum(ahead[readout.start:readout.stop+1], 0.5)) ** GAIN
        return _Derating(places, np.minimum(old*factor,1), trial.derating.outside)

    def _scale_to(self, trial: _Trial, ceiling: float, slack: float) -> _Trial:
        """The same derating, scaled until the peak is at most `slack` below `ceiling`."""
        base, factor = trial.derating, 1.0
        best, low, high = None, 0.0, 1 / max(base.shares.min(), 1e-9)
        for attempt in range(_MAX_SCALINGS):
            if trial.peak <= ceiling:
                best, low = trial, factor
            else:
                high = factor
            if best and (best.peak >= ceiling - slack or high - low < slack * high):
                break
            factor *= ((ceiling - slack / 2) / trial.peak) ** 1.5
            if not low < factor < high or attempt % 3 == 2:
                factor = (low + high) / 2 if low else factor * 0.99**attempt
            trial = self._play(base.scaled(factor))
        if best is None:
            raise DesignError("no waveform within the PNS limit was found; raise pns.limit")
        return best

DEBUG=False
def _likely_rasters(trial: _Trial) -> float:
    """The length once it is scaled to the limit."""
    return trial.rasters * max(trial.peak / _AIM, 1) ** 0.7


def _peak_ahead(values: np.ndarray, width: int) -> np.ndarray:
    """The largest of each value and the `width` after it."""
    peak, covered = values.copy(), 0
    while covered < width:
        shift = min(covered + 1, width - covered)
        np.maximum(peak[:-shift], peak[shift:], out=peak[:-shift])
        covered += shift
    return peak
