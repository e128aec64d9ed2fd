import igl
import numpy as np
import pytest
from scipy import ndimage

from benchmarks.phantoms import Groove
from bids_sulcal.inputs.surfaces.formats import read_surface
from bids_sulcal.inputs.surfaces.spheres import fsaverage5
from bids_sulcal.mesh import laplacian
from bids_sulcal.mesh.arrays import row_norm, unit
from bids_sulcal.mesh.curvature import mean_curvature
from bids_sulcal.mesh.hull import _clearance, closing
from bids_sulcal.mesh.laplacian import Diffusion
from bids_sulcal.mesh.polylines import length, smooth_on_surface
from bids_sulcal.mesh.surface import Surface


def sheet(cells, side=40):
    points, faces = igl.triangulated_grid(cells + 1, cells + 1)
    return Surface(np.column_stack([(points - 0.5) * side, np.zeros(len(points))]), faces)


def test_a_ball_is_convex_and_its_own_hull():
    points, faces = igl.upsample(*igl.icosahedron(), 5)
    ball = Surface(25 * unit(points), faces)
    ball = ball if ball.volume > 0 else ball.flipped()
    np.testing.assert_allclose(mean_curvature(ball, 2.0), -1 / 25, rtol=0.02)
    assert row_norm(closing(ball, 10.0).balls(ball.vertices) - ball.vertices).max() < 10.1


def test_the_hull_sags_into_a_groove_as_a_ball_would():
    pial = Groove(10).surfaces[1]
    wall = row_norm(pial.vertices - [5, 0, -8]).argmin()
    # The ball rests on lips of radius 2, centred 7 to the side and 2 down.
    centre = [0, pial.vertices[wall, 1], np.sqrt(12**2 - 7**2) - 2]
    expected = np.linalg.norm(pial.vertices[wall] - centre)
    assert row_norm(closing(pial, 10.0).balls(pial.vertices) - pial.vertices)[
        wall
    ] == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("cells", [40, 120])
def test_smoothing_is_in_mm_on_any_mesh(cells):
    surface = sheet(cells)
    spread = Diffusion(surface)(1.0 * (row_norm(surface.vertices) < 1e-9), 3.0)
    variance = np.average(surface.vertices[:, 0] ** 2, weights=spread)
    assert np.sqrt(variance) == pytest.approx(3, rel=0.03)


def test_a_dense_mesh_is_smoothed_on_cells_to_the_same_end(monkeypatch):
    points, faces = read_surface(fsaverage5("white", "L"))
    frontal = igl.remove_unreferenced(points, faces[(points[faces, 1] > 25).all(axis=1)])[:2]
    surface = Surface(*igl.upsample(*frontal, 3))  # as fine as a hemisphere of 655,000 vertices
    exact = Diffusion(surface)(surface.vertices, 18.0)
    monkeypatch.setattr(laplacian, "_DENSE", 0)
    pooled = Diffusion(surface)(surface.vertices, 18.0)
    assert 0 < row_norm(pooled - exact).mean() < 0.03 * row_norm(exact - surface.vertices).mean()
    np.testing.assert_allclose(Diffusion(surface)(surface.vertices[:, 0], 18.0), pooled[:, 0])


def test_a_staircase_is_measured_as_the_line_it_follows():
    steps = np.arange(61)
    run = (steps // 2) * 41 + (steps + 1) // 2
    (points,) = smooth_on_surface(sheet(40), [run], 1.0)
    assert length(points) == pytest.approx(30 * np.sqrt(2), rel=0.01)
    np.testing.assert_allclose(points[[0, -1]], sheet(40).vertices[run[[0, -1]]], atol=1e-9)


def test_the_bounded_clearance_equals_a_distance_transform():
    taken, empty = np.random.default_rng(0).integers(0, 30, (9, 3)), np.ones((30, 35, 40), bool)
    empty[tuple(taken.T)] = False
    expected = ndimage.distance_transform_edt(empty).clip(0, 9)
    np.testing.assert_array_equal(_clearance(taken, np.array(empty.shape)), expected)
