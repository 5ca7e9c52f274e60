"""k-space geometry, one family per file. Knows no hardware."""

from trajectories.cones import Cones
from trajectories.layout import Family
from trajectories.radial import Radial
from trajectories.radial_3d import Radial3d
from trajectories.rosette import Rosette
from trajectories.seiffert import Seiffert
from trajectories.shells import Shells
from trajectories.spiral import Spiral
from trajectories.stack_of_spirals import StackOfSpirals
from trajectories.vd_spiral import VdSpiral
from trajectories.yarnball import Yarnball

FAMILIES: dict[str, type[Family]] = {
    "spiral": Spiral,
    "vd_spiral": VdSpiral,
    "rosette": Rosette,
    "radial": Radial,
    "stack_of_spirals": StackOfSpirals,
    "cones": Cones,
    "yarnball": Yarnball,
    "seiffert": Seiffert,
    "shells": Shells,
    "radial_3d": Radial3d,
}
