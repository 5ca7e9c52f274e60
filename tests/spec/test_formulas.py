import json
import math

import numpy as np
import pytest

from mrautograd_cli.spec import load_spec
from mrautograd_cli.spec.expression import FUNCTIONS, Expression

U = np.linspace(0, 1, 11)


@pytest.fixture
def with_formula(with_trajectory):
    return lambda **keys: with_trajectory(**{"type": "formula", "ky": "kmax * p", **keys})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 - 2 - 3 / 4 / 5", -1.15),
        ("-x^2 + 2*x^3", 45),
        ("2^3^2", 512),
        ("x.^2 .* 2 ./ 4", 4.5),
        ("7 // x + 7 % x", 3),
        ("2 × x − 1e-1", 5.9),
        ("+".join(["x"] * 900), 2700),
    ],
    ids=range(7),
)
def test_arithmetic(text, value):
    assert Expression(text)({"x": 3.0}) == pytest.approx(value)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_agree_with_the_standard_library(name):
    reference = {"abs": abs, "min": min, "max": max, "sign": lambda x: 1}.get(name)
    arguments = (0.3, -0.7)[: FUNCTIONS[name].nin]
    value = Expression(f"{name}({', '.join(map(str, arguments))})")({})
    assert value == pytest.approx((reference or getattr(math, name))(*arguments))


def test_range_and_constants_in_any_order(with_formula):
    constants = {"r": "kmax * p / N", "N": "2 * n", "n": "π"}
    spec = with_formula(kx="r * cos(p)", ky="r * sin(p)", range=[0, "N"], constants=constants)
    expected = 500 * U * np.exp(2j * np.pi * U)
    for loaded in (spec, load_spec(json.loads(json.dumps(spec.resolved, sort_keys=True)))):
        (curve,) = loaded.family.curves
        np.testing.assert_allclose(curve(U) @ [1, 1j, 1], expected, atol=1e-12)


def shot_ends(spec):
    layout = spec.family.layout(spec.geometry, spec.arrangement, 100)
    shots = zip(layout.curve_index, layout.rotation, strict=True)
    return [turn @ layout.curves[index](U)[-1] for index, turn in shots]


def test_formula_with_shot_is_not_rotated_and_one_without_is(with_formula):
    lines = with_formula(kx="x", constants={"x": "shot / shots"}, interleaves=2)
    np.testing.assert_array_equal(shot_ends(lines), [[0, 500, 0], [0.5, 500, 0]])
    spokes = with_formula(interleaves=2)
    np.testing.assert_allclose(shot_ends(spokes), [[0, 500, 0], [0, -500, 0]], atol=1e-12)


def test_constant_can_be_set_from_the_command_line(with_set):
    trajectory = "trajectory={type: formula, kx: N * p, constants: {N: 1}}"
    spec = with_set(trajectory, "trajectory.constants.N=400")
    assert shot_ends(spec)[0][0] == 400


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p.__class__", "is not allowed"),
        ("__import__('os')", "unknown function"),
        ("(lambda: 1)()", "is not allowed"),
        ("[p][0]", "is not allowed"),
        ("'a' * 9", "is not allowed"),
        ("p if p else 1", "is not allowed"),
        ("1 << 9", "is not allowed"),
        ("2j * p", "is not allowed"),
        ("1,5 * p", "decimal point"),
        ("sin(p, out=p)", "is not allowed"),
        ("sin(p, p)", "takes 1 value(s), not 2"),
        ("arctan(p)", "did you mean atan?"),
        ("kmx * p", "did you mean kmax?"),
        ("t", "the parameter is p"),
        ("2p", "write products with *"),
        ("(" * 900 + "p" + ")" * 900, "is not a formula"),
        ("9" * 400, "is not a formula"),
        ("p+" * 1000 + "p", "longer than 2000"),
        ("9^9^9^9", "is inf at p = 0"),
        ("1 / p", "is inf at p = 0"),
        ("sqrt(0.5 - p)", "is nan at p = 0.500977"),
        ("100 * floor(p + 0.7)", "jumps by 100 1/m, 30.0% of the way"),
        ("tan(2 * p)", "at p = 0.785398"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_formula_is_refused_by_key(with_formula, refusal, text, expected):
    message = refusal(with_formula, kx=text)
    assert "trajectory.kx: " in message
    assert expected in message


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"ky": None}, "at least one of kx, ky and kz"),
        ({"ky": 5}, "is one point"),
        ({"range": [1, 1]}, "trajectory.range: is 1 to 1"),
        ({"range": [0, "p"]}, "cannot use p"),
        ({"constants": {"a": "b", "b": "a"}}, "depends on itself"),
        ({"constants": {"p": 1}}, "constants.p: cannot name a constant"),
        ({"acceleration": 2}, "unknown key"),
    ],
)
def test_bad_section(with_formula, refusal, keys, expected):
    assert expected in refusal(with_formula, **keys)


def test_steep_but_continuous_formula_is_accepted(with_formula):
    assert with_formula(kx="kmax * sqrt(p)").warnings == ()
    assert with_formula(kx="kmax * tanh(1e5 * (p - 0.3))").warnings == ()


def test_fault_in_a_middle_shot_is_named_when_it_is_sampled(with_formula, refusal):
    curves = with_formula(kx="1 / (shot - 1)", interleaves=9).family.curves
    assert "trajectory.kx: is inf at p = 0 of shot 1" in refusal(curves[1], U)


def test_formula_without_kmax_is_warned_of(with_formula):
    assert "scale by kmax" in with_formula(ky="p").warnings[0]
