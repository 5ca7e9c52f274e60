"""Specs written to a temporary folder, as a user would save them."""

import json
from pathlib import Path

import numpy as np
import pytest

from mrautograd_cli.errors import InputError
from mrautograd_cli.spec import load_spec

SPIRAL = """\
trajectory:
  type: spiral
  turns: 2
geometry:
  fov: 256 mm
  matrix: 256
hardware:
  max_gradient: 20 mT/m
  max_slew: 50 T/m/s
  raster: 10 us
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory, which holds spec.yaml."""
    monkeypatch.chdir(tmp_path)
    Path("spec.yaml").write_text(SPIRAL)
    return tmp_path


@pytest.fixture
def edited(folder):
    """Load spec.yaml after one replacement in its text, or with lines added."""

    def load(old="", new="", add="", encoding="utf-8"):
        assert old in SPIRAL
        Path("spec.yaml").write_text(SPIRAL.replace(old, new) + add, encoding=encoding)
        return load_spec("spec.yaml")

    return load


@pytest.fixture
def with_set(folder):
    return lambda *overrides, **options: load_spec("spec.yaml", overrides=overrides, **options)


@pytest.fixture
def with_trajectory(with_set):
    return lambda **keys: with_set(f"trajectory={json.dumps(keys)}")


@pytest.fixture
def with_points(with_trajectory):
    return lambda file, **keys: with_trajectory(
        **{"type": "points", "file": file, "units": "1/m", **keys}
    )


@pytest.fixture
def refusal():
    """The message with which a call is refused."""

    def message(function, *arguments, **keywords):
        with pytest.raises(InputError) as caught:
            function(*arguments, **keywords)
        return str(caught.value)

    return message


@pytest.fixture
def shots():
    """Five interleaves of a cone in 1/m, shape (5, 200, 3)."""
    u = np.linspace(0, 1, 200)
    angle = 4 * np.pi * u + 2 * np.pi * np.arange(5)[:, None] / 5
    return np.stack([400 * u * np.cos(angle), 400 * u * np.sin(angle), 300 * u + 0 * angle], -1)
