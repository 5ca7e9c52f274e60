"""The `spiral` family."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from trajectories.arrange import fan
from trajectories.keys import key
from trajectories.layout import Arrangement, Geometry, Layout
from trajectories.rotations import polar


@dataclass(frozen=True)
class Spiral:
    """Archimedean spiral from the centre out (2D)."""

    turns: float = key(2.0, "Turns of each shot", above=0, maximum=1000)
    length_key: ClassVar[str | None] = "turns"

    def layout(self, geometry: Geometry, arrangement: Arrangement, max_shots: int) -> Layout:
        def curve(u: np.ndarray) -> np.ndarray:
            return polar(geometry.kmax * u, 2 * np.pi * self.turns * u)

        return fan([curve], geometry.matrix / (2 * self.turns), arrangement, max_shots)
