"""The `pns` section: which model of nerve stimulation, with which constants."""

from typing import Any

from mrautograd_cli.scan.stimulation import ConvolutionModel, Pns, SafeAxis, SafeModel
from mrautograd_cli.spec.document import Document
from mrautograd_cli.spec.keys import (
    FILE,
    Key,
    number,
    object_schema,
    quantity,
    section_at,
    several,
    shown,
    unchecked,
    validate,
)
from mrautograd_cli.spec.syntax import KeyPath

AXIS_KEYS = {
    "tau": Key(
        several(quantity("time_constant"), 3),
        "time constants of the three filters",
        example="[0.25 ms, 0.05 ms, 2.5 ms]",
        required=True,
    ),
    "a": Key(
        several(number(minimum=0, maximum=1), 3),
        "weights of the three filters, which sum to 1",
        example="[0.45, 0.15, 0.4]",
        required=True,
    ),
    "stim_limit": Key(quantity("max_slew"), "stimulation limit", example="28 T/m/s", required=True),
    "g_scale": Key(
        number(minimum=0.001, maximum=100), "gradient scale factor", example=0.33, required=True
    ),
}
_AXIS = unchecked(object_schema(AXIS_KEYS))
PNS_KEYS = {
    "chronaxie": Key(quantity("chronaxie"), "the nerve's time constant", example="334 us"),
    "rheobase": Key(quantity("rheobase"), "threshold dB/dt of a long ramp", example="23.4 T/s"),
    "coil_length": Key(quantity("coil_length"), "the coil's effective length", example="0.333 m"),
    **{axis: Key(_AXIS, f"SAFE constants of the {axis} axis") for axis in "xyz"},
    "asc": Key(FILE, "a Siemens .asc file with the SAFE constants"),
    "limit": Key(quantity("pns_limit"), "share of the threshold that no shot exceeds", "80 %"),
}
CONVOLUTION_KEYS = ("chronaxie", "rheobase", "coil_length")
_MODELS = (CONVOLUTION_KEYS, ("x", "y", "z"), ("asc",))


def read_pns(document: Document) -> tuple[Pns | None, dict[str, Any]]:
    path = ("pns",)
    if not section_at(document, path):
        return None, {}
    values = validate(document, path, PNS_KEYS)
    begun = [names for names in _MODELS if any(values[name] is not None for name in names)]
    if len(begun) != 1:
        raise document.error(
            path,
            "give one model: chronaxie, rheobase and coil_length (convolution); "
            "x, y and z (SAFE); or asc (SAFE from a Siemens file)",
        )
    for name in begun[0]:
        if values[name] is None:
            raise document.error((*path, name), f"is missing; give all of {', '.join(begun[0])}")
    if begun[0] == CONVOLUTION_KEYS:
        model = ConvolutionModel(*(values[name] for name in CONVOLUTION_KEYS))
        return Pns(model, values["limit"]), shown(PNS_KEYS, values)
    if values["asc"]:
        from mrautograd_cli.spec.asc import AscFile

        file = document.file((*path, "asc"))
        with document.blaming((*path, "asc")):
            asc = AscFile(file)
            constants = asc.safe_constants()
            x, y, z = (_read_axis(constants, (axis,)) for axis in "xyz")
        document.inputs += asc.files
        document.warnings += constants.warnings
    else:
        x, y, z = (_read_axis(document, (*path, axis)) for axis in "xyz")
    axes = {name: shown(AXIS_KEYS, vars(axis)) for name, axis in zip("xyz", (x, y, z), strict=True)}
    resolved = shown(PNS_KEYS, {**axes, "limit": values["limit"]})
    return Pns(SafeModel((x, y, z)), values["limit"]), resolved


def _read_axis(document: Document, path: KeyPath) -> SafeAxis:
    axis = SafeAxis(**validate(document, path, AXIS_KEYS))
    # Weights that fall short of 1 would understate the stimulation.
    if abs(sum(axis.a) - 1) > 0.00101:
        raise document.error((*path, "a"), f"sums to {sum(axis.a):.4g}; give weights that sum to 1")
    return axis
