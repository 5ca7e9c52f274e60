"""The `sequence` section: the spoiled gradient-echo sequence around the shots, for Pulseq."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mrautograd_cli.errors import InputError
from mrautograd_cli.spec.document import Document, Place, split_override
from mrautograd_cli.spec.keys import SWITCH, Key, number, or_word, quantity, shown, validate

_DEAD_TIME = quantity("dead_time", zero=True)
SEQUENCE_KEYS = {
    "flip_angle": Key(quantity("angle"), "flip angle", "10 deg"),
    "te": Key(or_word(quantity("echo_time"), "shortest"), "echo time", "shortest"),
    "tr": Key(or_word(quantity("repetition_time"), "shortest"), "repetition time", "shortest"),
    "thickness": Key(quantity("thickness"), "of the slice or slab", example="5 mm"),
    "rf_duration": Key(quantity("pulse_duration"), "length of the RF pulse", example="1 ms"),
    "rf_spoiling": Key(quantity("angle", zero=True), "phase increment; 0 is off", "117 deg"),
    "dummy_shots": Key(
        number(whole=True, minimum=0, maximum=100_000), "shots without ADC, played first", 0
    ),
    "rf_dead_time": Key(_DEAD_TIME, "the scanner's wait before a pulse", "100 us"),
    "rf_ringdown_time": Key(_DEAD_TIME, "the scanner's wait after a pulse", "30 us"),
    "adc_dead_time": Key(_DEAD_TIME, "the scanner's wait around the ADC", "10 us"),
    "water_excitation": Key(SWITCH, "1-3-3-1 binomial pulse; needs field_strength", False),
    "field_strength": Key(quantity("field"), "main field", example="3 T"),
}


@dataclass(frozen=True, kw_only=True)
class SequenceSettings:
    """In SI units. `sequence_settings({})` gives the defaults."""

    flip_angle: float  # rad
    te: float | None  # None: the shortest
    tr: float | None  # None: the shortest
    thickness: float | None  # None: the exporter's default
    rf_duration: float | None  # None: the exporter's default
    rf_spoiling: float  # rad, the phase increment; 0 is off
    dummy_shots: int
    rf_dead_time: float
    rf_ringdown_time: float
    adc_dead_time: float
    water_excitation: bool
    field_strength: float | None


def read_sequence(document: Document) -> tuple[SequenceSettings, dict[str, Any]]:
    values = validate(document, ("sequence",), SEQUENCE_KEYS)
    if values["flip_angle"] > math.pi:
        raise document.error(("sequence", "flip_angle"), "is too large; give at most 180 deg")
    if values["water_excitation"] and values["field_strength"] is None:
        raise document.error(
            ("sequence", "water_excitation"), "needs the main field; add 'field_strength: 3 T'"
        )
    fields: Any = {name: None if value == "shortest" else value for name, value in values.items()}
    return SequenceSettings(**fields), shown(SEQUENCE_KEYS, values)


def sequence_settings(
    resolved: Mapping[str, Any], overrides: Sequence[str] = ()
) -> SequenceSettings:
    """The settings in a resolved spec, after overrides such as "sequence.te=2 ms"."""
    return _overridden(resolved, overrides)[0]


def resolved_sequence(resolved: Mapping[str, Any], overrides: Sequence[str]) -> dict[str, Any]:
    """The resolved spec with its `sequence` section changed by `overrides`."""
    return {**resolved, "sequence": _overridden(resolved, overrides)[1]}


def _overridden(
    resolved: Mapping[str, Any], overrides: Sequence[str]
) -> tuple[SequenceSettings, dict[str, Any]]:
    document = Document({"sequence": resolved.get("sequence")}, Place("the stored spec"))
    for assignment in overrides:
        if split_override(assignment)[0][0] != "sequence":
            raise InputError(
                f"--set {assignment}: only keys under sequence, such as sequence.te, can change "
                "once a waveform is designed; for others run 'mrautograd design' again"
            )
        document.override(assignment)
    return read_sequence(document)
