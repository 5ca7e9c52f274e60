"""The `shells` family."""

from dataclasses import dataclass
from typing import ClassVar

from trajectories.keys import key
from trajectories.layout import Arrangement, Geometry, Layout


@dataclass(frozen=True)
class Shells:
    """Pole-to-pole spirals on concentric spheres (3D)."""

    turns: float = key(4.0, "Turns of each shot from pole to pole", above=0, maximum=1000)
    length_key: ClassVar[str | None] = "turns"

    def layout(self, geometry: Geometry, arrangement: Arrangement, max_shots: int) -> Layout:
        raise NotImplementedError
