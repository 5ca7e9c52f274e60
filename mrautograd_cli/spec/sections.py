"""The sections of a spec, in the order in which they are written."""

from mrautograd_cli.spec.hardware import HARDWARE_KEYS
from mrautograd_cli.spec.keys import Keys
from mrautograd_cli.spec.pns import PNS_KEYS
from mrautograd_cli.spec.sequence import SEQUENCE_KEYS
from mrautograd_cli.spec.settings import GEOMETRY_KEYS, READOUT_KEYS, SOLVER_KEYS
from mrautograd_cli.spec.trajectory import COMMON_KEYS

SECTIONS: dict[str, Keys] = {
    "trajectory": COMMON_KEYS,
    "geometry": GEOMETRY_KEYS,
    "hardware": HARDWARE_KEYS,
    "readout": READOUT_KEYS,
    "pns": PNS_KEYS,
    "solver": SOLVER_KEYS,
    "sequence": SEQUENCE_KEYS,
}
