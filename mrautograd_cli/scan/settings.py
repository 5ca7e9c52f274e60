"""What a scan asks for beyond its curves and hardware, in SI units."""

from dataclasses import dataclass

from mrautograd_cli.solver.settings import Boundary

DWELL_RASTER_S = 100e-9


@dataclass(frozen=True)
class ReadoutSettings:
    """The spec's `readout` section."""

    start_gradient: Boundary = 0.0
    end_gradient: Boundary = 0.0
    dwell: float | None = None  # s, a multiple of DWELL_RASTER_S; None: the longest at Nyquist
    prephaser: bool = True
    rewinder: bool = False
    max_duration: float | None = None  # s
    density_weights: bool = False
