"""Choices about how a curve is solved, as opposed to what limits it."""

from dataclasses import dataclass
from typing import Literal

Engine = Literal["native", "numpy"]
Step = Literal["midpoint", "paper"]
Interpolation = Literal["spline", "linear"]
# A boundary gradient in T/m, or "max" for the highest that the limits allow.
Boundary = float | Literal["max"]

MAX_OVERSAMPLING = 64


@dataclass(frozen=True)
class SolverSettings:
    """The spec's `solver` section. `oversampling` is steps per raster; None picks it."""

    step: Step = "midpoint"
    oversampling: int | None = None
