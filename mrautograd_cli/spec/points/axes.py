"""Which axis of an array counts shots, which points, and which coordinates."""

import math
from itertools import permutations

import numpy as np

from mrautograd_cli.errors import InputError
from mrautograd_cli.spec.points.request import Request, excess

Order = tuple[str, ...]
_USUAL = ("shots", "points", "coordinates")
_ACROSS = ("points", "shots", "coordinates")
_SMOOTH = 0.03  # rad at each point; a curve that turns less is not doubted
# How much smoother one reading must be than another to be the one that was meant.
_CLEARLY = 10.0


def possible_orders(
    name: str, shape: tuple[int, ...], is_complex: bool, request: Request
) -> list[Order]:
    """The readings that the shape allows within the bounds, the usual one first."""
    sizes = _essential(shape, is_complex, request)
    roles: Order = _USUAL[:2] if is_complex else _USUAL
    roles = roles[-len(sizes) :] if len(sizes) >= len(roles) - 1 else ()
    orders = [
        order
        for order in permutations(roles)
        if len(order) == len(sizes)
        and order
        and min(sizes) > 0
        and sizes[order.index("points")] >= 2
        and (is_complex or sizes[order.index("coordinates")] in (2, 3))
    ]
    if request.axes:
        if tuple(request.axes) not in orders:
            raise InputError(
                f"{name} has shape {shape}, which does not fit {_choices([tuple(request.axes)])}"
                + (f"; try {_choices(orders)}" if orders else "")
            )
        orders = [tuple(request.axes)]
    if not orders:
        raise InputError(
            f"{name} has shape {shape}; give at least two points as (points, 2 or 3), "
            "(shots, points, 2 or 3) or complex kx + i·ky, or pick a table's with 'columns'"
        )
    counts = [dict(zip(order, sizes, strict=True)) for order in orders]
    problems = [
        excess(n.get("shots", 1), n["points"], n.get("shots", 1) * n["points"]) for n in counts
    ]
    if all(problems):
        raise InputError(f"{name} {problems[0]}")
    return [order for order, problem in zip(orders, problems, strict=True) if not problem]


def _essential(shape: tuple[int, ...], is_complex: bool, request: Request) -> tuple[int, ...]:
    """The shape without axes of length 1, and with several leading axes of shots as one."""
    if request.axes and len(request.axes) == len(shape):
        return shape
    sizes = tuple(size for size in shape if size != 1)
    if not is_complex and len(sizes) == 2 and len(shape) == 3 and shape[1] == 1 and shape[2] <= 3:
        return shape  # many shots of one point each, not one curve
    if not is_complex and len(sizes) > 3 and sizes[-1] in (2, 3):
        return (math.prod(sizes[:-2]), *sizes[-2:])
    return sizes


def as_shots(name: str, array: np.ndarray, request: Request) -> np.ndarray:
    """`array` as real (shots, points, 2 or 3)."""
    is_complex, shape = array.dtype.kind == "c", array.shape
    orders = possible_orders(name, shape, is_complex, request)
    array = array.reshape(_essential(shape, is_complex, request))
    if is_complex:
        array = np.stack([array.real, array.imag], axis=-1)
    views = {order: _view(array, order) for order in orders}
    order, rivals = _likeliest(views) if len(orders) > 1 else (orders[0], [])
    if order is None:
        raise InputError(
            f"{name} has shape {shape}, which can be read in more than one way; "
            f"add {_choices(rivals)}"
        )
    if rivals:
        request.warnings.append(
            f"{name} has shape {shape} and is read as {_listed(order)}; "
            "set 'axes' to confirm or change that"
        )
    return views[order]


def _likeliest(views: dict[Order, np.ndarray]) -> tuple[Order | None, list[Order]]:
    """The reading that the data supports, if any does, and the others that remain plausible."""
    rough = {order: _roughness(view) for order, view in views.items()}
    # Shots that share a point, read across, give a curve that does not move.
    moving = [order for order, view in views.items() if _all_move(view)] or list(views)
    best, *others = sorted(moving, key=rough.__getitem__)
    usual = next((order for order in views if order == _USUAL[-len(order) :]), None)
    if usual is None or (usual not in moving and rough[usual] > rough[best] / 2):
        if others and rough[others[0]] <= _CLEARLY * rough[best]:
            return None, moving
        return best, [usual] if usual else others
    if _ACROSS in moving and max(_SMOOTH, _CLEARLY * rough[_ACROSS]) < rough[usual] < math.inf:
        return None, moving
    points = views[usual].shape[1]
    return usual, [o for o in moving if o not in (usual, _ACROSS) and views[o].shape[1] >= points]


def _view(array: np.ndarray, order: Order) -> np.ndarray:
    order = order if "coordinates" in order else (*order, "coordinates")
    if "shots" not in order:
        array, order = array[None], ("shots", *order)
    return array.transpose([order.index(role) for role in _USUAL])


def _all_move(shots: np.ndarray) -> bool:
    some = shots[:, :: max(1, shots.shape[1] // 61)]
    return bool((some != some[:, :1]).any(axis=(1, 2)).all())


def _roughness(shots: np.ndarray) -> float:
    """About the angle by which the curves turn at each point; infinite if too short to tell."""
    if shots.shape[1] < 4:
        return math.inf
    some = shots[:: max(1, len(shots) // 16), :4096].astype(float)
    steps = np.diff(some / np.abs(some).max(initial=1e-300), axis=1)
    length = np.abs(steps).sum()
    return float(np.abs(np.diff(steps, axis=1)).sum() / length) + 1e-6 if length else math.inf


def _listed(order: Order) -> str:
    return f"[{', '.join(order)}]"


def _choices(orders: list[Order]) -> str:
    return " or ".join(f"'axes: {_listed(order)}'" for order in orders)
