"""The values that every trajectory family takes and returns. Lengths in m, positions in 1/m."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, Protocol

import numpy as np

# Points of shape (n, 3), or a function from u in [0, 1], shape (n,), to such points.
Curve = np.ndarray | Callable[[np.ndarray], np.ndarray]


class LayoutError(ValueError):
    """The family cannot lay out what was asked. The message names the key and the remedy."""


@dataclass(frozen=True)
class Geometry:
    """Field of view and matrix. The z values are a stack's; elsewhere they equal the others."""

    fov: float
    matrix: int
    fov_z: float
    matrix_z: int

    @property
    def kmax(self) -> float:
        return self.matrix / (2 * self.fov)


@dataclass(frozen=True)
class Arrangement:
    """How many copies of a family's curves are played, and in which order."""

    interleaves: int | None = None  # None: as many as Nyquist needs
    acceleration: float = 1.0
    ordering: Literal["uniform", "golden", "shuffled"] = "uniform"
    seed: int = 0
    reverse: bool = False


@dataclass(frozen=True, eq=False)
class Layout:
    """Shot i traces `rotation[i] @ curves[curve_index[i]] + offset[i]`."""

    curves: Sequence[Curve]
    curve_index: np.ndarray  # (shots,)
    rotation: np.ndarray  # (shots, 3, 3)
    offset: np.ndarray  # (shots, 3)


class Family(Protocol):
    """A frozen dataclass whose fields are the family's spec keys."""

    # The field that lengthens a shot as it grows, and so lowers the number of shots.
    length_key: ClassVar[str | None]

    def layout(self, geometry: Geometry, arrangement: Arrangement, max_shots: int) -> Layout:
        """All shots in playing order. Raises LayoutError before it builds more than `max_shots`."""
        ...
