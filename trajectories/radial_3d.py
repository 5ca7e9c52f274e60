"""The `radial_3d` family."""

from dataclasses import dataclass
from typing import ClassVar

from trajectories.keys import key
from trajectories.layout import Arrangement, Geometry, Layout


@dataclass(frozen=True)
class Radial3d:
    """Straight spokes spread evenly over the sphere (3D)."""

    center_out: bool = key(False, "Start each spoke at the centre, not at the edge")
    length_key: ClassVar[str | None] = None

    def layout(self, geometry: Geometry, arrangement: Arrangement, max_shots: int) -> Layout:
        raise NotImplementedError
