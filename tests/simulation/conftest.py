from functools import cache

import pytest

from mrautograd_cli import design


@pytest.fixture(scope="session")
def scan_of():
    """Design a family at an FOV of 250 mm. Each scan is designed once."""

    @cache
    def build(family, matrix, matrix_z=None, **keys):
        geometry = {"fov": "250 mm", "matrix": matrix}
        if matrix_z:
            geometry |= {"fov_z": "80 mm", "matrix_z": matrix_z}
        hardware = {"max_gradient": "20 mT/m", "max_slew": "100 T/m/s", "raster": "10 us"}
        trajectory = {"type": family, **keys}
        return design({"trajectory": trajectory, "geometry": geometry, "hardware": hardware})

    return build
