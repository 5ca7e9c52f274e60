"""The `seiffert` family."""

from dataclasses import dataclass
from typing import ClassVar

from trajectories.keys import key
from trajectories.layout import Arrangement, Geometry, Layout


@dataclass(frozen=True)
class Seiffert:
    """Seiffert's spherical spiral with a growing radius (3D)."""

    m: float = key(0.07, "Parameter of the Jacobi elliptic functions", minimum=0, below=1)
    length: float = key(
        20.0, "Arc length of each shot's direction on the unit sphere", above=0, maximum=5000
    )
    length_key: ClassVar[str | None] = "length"

    def layout(self, geometry: Geometry, arrangement: Arrangement, max_shots: int) -> Layout:
        raise NotImplementedError
