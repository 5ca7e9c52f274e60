import pytest

from mrautograd_cli import design


@pytest.fixture
def scan_of():
    """Design a trajectory on the paper's hardware, with some keys of each section changed."""

    def make(trajectory, *, hardware=None, matrix=256, engine=None, **sections):
        limits = {"max_gradient": 20, "max_slew": 50, "raster": 10, **(hardware or {})}
        geometry = {"fov": 256, "matrix": matrix}
        spec = {"trajectory": trajectory, "geometry": geometry, "hardware": limits, **sections}
        return design(spec, engine=engine)

    return make
