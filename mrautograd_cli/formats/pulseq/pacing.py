"""Keeping a whole sequence under the scan's PNS limit.

Each shot was designed up to the limit for nerves at rest. In a sequence they still respond to the
slice gradient and the last repetition, so the added gradients are eased and waits put in until
every repetition passes. The shots themselves are never changed.
"""

import math
from collections.abc import Iterator

import numpy as np

from mrautograd_cli.errors import DesignError
from mrautograd_cli.formats.pulseq.plan import Pace, Plan, Readouts
from mrautograd_cli.scan.stimulation import Pns, SafeModel
from mrautograd_cli.spec.sequence import SequenceSettings

# Covers the file's rounding, and the response to what came before the remembered time.
_MARGIN = 1e-5
_MEMORY_S = 0.1
_MEMORY_TIME_CONSTANTS = 12
_WINDOW_RASTERS = 100_000
_MOST_STEPS = 300
_SLEW_STEP = 0.88
_WAIT_STEP_S = 100e-6


def paced_plan(readouts: Readouts, settings: SequenceSettings) -> Plan:
    """The quickest plan found that meets the settings and, if the scan has one, its PNS limit."""
    plan, pns = Plan(readouts, settings, Pace()), readouts.scan.pns
    if pns:
        # Search on the few repetitions known to fail, then test all of them, until none does.
        watched: list[int] = []
        while (worst := _worst_failure(plan, pns)) is not None and worst not in watched:
            _require_room(plan, pns, worst)
            watched.append(worst)
            plan = _eased(plan, pns, watched)
    if unmet := plan.unmet():
        raise DesignError("; and ".join(unmet))
    return plan


def _stimulation(plan: Plan, pns: Pns, first: int, stop: int) -> np.ndarray:
    """The response over each repetition from `first` to `stop`, as a share of what is allowed."""
    memory_s = _MEMORY_S
    if isinstance(pns.model, SafeModel):
        slowest = max(max(axis.tau) for axis in pns.model.axes)
        memory_s = max(memory_s, _MEMORY_TIME_CONSTANTS * slowest)
    earliest, hardware = max(0, first - math.ceil(memory_s / plan.tr)), plan.scan.hardware
    blocks = (block for index in range(earliest, stop) for block in plan.blocks(index))
    gradient = np.concatenate([block.centre_samples(hardware.gamma) for block in blocks])
    # A repetition's last step, back to rest, is counted with it.
    in_turn = pns.stimulation(gradient, hardware.raster)[1:].reshape(-1, plan.tr_rasters)
    # What came before can also lower the response, and `check` takes each repetition alone.
    repetitions = gradient.reshape(-1, plan.tr_rasters, 3)[first - earliest :]
    alone = [pns.stimulation(one, hardware.raster)[1:] for one in repetitions]
    return np.maximum(in_turn[first - earliest :], alone) / (pns.limit * (1 - _MARGIN))


def _worst_failure(plan: Plan, pns: Pns) -> int | None:
    """The worst repetition in the first stretch of the sequence that has one over the limit."""
    step = max(1, _WINDOW_RASTERS // plan.tr_rasters)
    for first in range(0, len(plan), step):
        peaks = _stimulation(plan, pns, first, min(first + step, len(plan))).max(axis=1)
        if peaks.max() > 1:
            return first + int(peaks.argmax())
    return None


def _require_room(plan: Plan, pns: Pns, repetition: int) -> None:
    shot = plan.shot_of(repetition)
    alone = pns.stimulation(plan.scan[shot].gradient, plan.scan.hardware.raster).max()
    if alone >= pns.limit * (1 - _MARGIN):
        raise DesignError(
            f"shot {shot} alone reaches the PNS limit of {pns.limit * 100:g}%, which leaves no "
            "room for the rest of a sequence. Design it again with a lower pns.limit"
        )


def _eased(plan: Plan, pns: Pns, watched: list[int]) -> Plan:
    """Take the step that removes most excess per added time, until no excess is left."""

    def excess(candidate: Plan) -> float:
        over = (_stimulation(candidate, pns, i, i + 1) - 1 for i in watched)
        return sum(float(np.maximum(share, 0).sum()) for share in over)

    left = excess(plan)
    for _ in range(_MOST_STEPS):
        if not left:
            return plan
        tried = [(candidate, excess(candidate)) for candidate in _slower_plans(plan)]
        ranks = [_rank(plan, candidate, left - after) for candidate, after in tried]
        # If no step helps alone, the last one, which takes them all, leaves the plateau.
        plan, left = tried[ranks.index(max(ranks)) if max(ranks)[0] else -1]
    raise DesignError(
        f"no timing keeps the sequence under the PNS limit of {pns.limit * 100:g}%. Raise "
        "sequence.thickness or sequence.rf_duration, or turn sequence.water_excitation off"
    )


def _rank(plan: Plan, slower: Plan, gain: float) -> tuple[bool, int, float]:
    """First whether a step helps, then whether it keeps the user's TE and TR, then its value."""
    cost = slower.te - plan.te + max(slower.tr - plan.tr, 0) + plan.scan.hardware.raster
    overrun = slower.te > plan.te or slower.tr > plan.tr
    return gain > 1e-7, -len(slower.unmet()) * overrun, gain / cost


def _slower_plans(plan: Plan) -> Iterator[Plan]:
    pace = plan.pace
    steps = {
        "excitation_slew": pace.excitation_slew * _SLEW_STEP,
        "spoiler_slew": pace.spoiler_slew * _SLEW_STEP,
        "least_te": plan.te * 1.05 + _WAIT_STEP_S,
        "pause": pace.pause * 1.2 + _WAIT_STEP_S,
        "least_tr": plan.tr * 1.03 + _WAIT_STEP_S,
    }
    for key, value in dict(steps).items():
        try:
            yield Plan(plan.readouts, plan.settings, pace._replace(**{key: value}))
        except DesignError:  # a water excitation with no time for gentler ramps
            del steps[key]
    yield Plan(plan.readouts, plan.settings, pace._replace(**steps))
