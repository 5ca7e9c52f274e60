"""Density weights against the areas and volumes that samples stand for."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import ConvexHull, Voronoi

from mrautograd_cli.analysis import density
from mrautograd_cli.analysis.density import density_weights, sample_weights
from mrautograd_cli.errors import InputError


@pytest.mark.parametrize("spacings", [(1, 1), (0.4, 0.9), (1, 1, 1), (0.7, 1, 0.85)])
def test_a_regular_grid_gets_its_cell_size(spacings):
    index = np.indices([25] * len(spacings)).reshape(len(spacings), -1) - 12
    weights = sample_weights((index * np.array(spacings)[:, None]).astype(np.float32))
    inner = weights[np.abs(index).max(axis=0) < 4] / np.prod(spacings)
    assert inner.mean() == pytest.approx(1, abs=0.005)
    assert np.abs(inner - 1).max() < (0.02 if len(spacings) == 2 else 0.04)  # 3D: a coarser grid


def test_spokes_get_the_ramp():
    radius, angle = np.arange(-31.75, 32, 0.5), np.arange(101) * np.pi / 101
    points = np.array([np.outer(f(angle), radius).ravel() for f in (np.cos, np.sin)], np.float32)
    ratio = sample_weights(points).reshape(101, -1) / (np.abs(radius) * 0.5 * np.pi / 101)
    inner = ratio[:, (np.abs(radius) > 3) & (np.abs(radius) < 28)]
    assert np.abs(inner - 1).max() < 0.02
    assert np.sqrt(np.mean((inner - 1) ** 2)) < 0.003


def test_a_designed_spiral_gets_its_voronoi_areas(scan_of):
    scan = scan_of("spiral", 48)
    k = scan.adc_kspace().reshape(-1, 3)[:, :2] * 0.25
    radius, cells = np.hypot(*k.T), Voronoi(k)
    chosen = np.flatnonzero((radius > 4) & (radius < 20))[::11]
    areas = [
        ConvexHull(cells.vertices[cells.regions[cells.point_region[i]]]).volume for i in chosen
    ]
    np.testing.assert_allclose(density_weights(scan).ravel()[chosen], areas, rtol=0.05)


@pytest.mark.parametrize("family", ["radial_3d", "cones", "shells"])
def test_weights_add_up_to_the_volume_and_padding_is_zero(scan_of, family):
    scan = scan_of(family, 20)
    weights, radius = density_weights(scan), np.linalg.norm(scan.adc_kspace(), axis=2) * 0.25
    assert np.array_equal(weights > 0, np.arange(weights.shape[1]) < scan.adc_length[:, None])
    # A smooth window, since a sharp one would cut between two shells.
    assert np.sum(weights * np.exp(-((radius / 4) ** 2))) == pytest.approx(
        64 * np.pi**1.5, rel=0.02
    )


def test_a_stack_counts_cells_of_its_own_z_spacing(scan_of):
    stack = density_weights(scan_of("stack_of_spirals", 20, matrix_z=11))
    plane = density_weights(scan_of("spiral", 20))
    assert stack[5::11].sum() == pytest.approx(plane.sum(), rel=0.02)


def test_a_grid_too_large_for_memory_is_coarsened(monkeypatch):
    monkeypatch.setattr(density, "_MOST_CELLS", 40_000)
    points = (np.indices((60, 60)).reshape(2, -1) - 30).astype(np.float32)
    assert np.median(sample_weights(points)) == pytest.approx(1, rel=0.03)


def test_weights_need_a_field_of_view(scan_of):
    with pytest.raises(InputError, match="geometry"):
        density_weights(replace(scan_of("spiral", 20), geometry=None))
