import igl
import numpy as np
import pytest
from scipy.spatial import ConvexHull

from benchmarks.compare import CHANGES, courses, invariance
from benchmarks.on_phantoms import gaussian_agreement, score
from benchmarks.phantoms import Groove
from bids_sulcal import Hemisphere
from bids_sulcal.measures.width import WidthParameters
from bids_sulcal.measures.width.banks import split_banks
from bids_sulcal.measures.width.chords import median_widths
from bids_sulcal.mesh.isolines import trace_isolines
from bids_sulcal.mesh.surface import Surface
from tests import inputs


def measured(groove, **options):
    white, pial = groove.surfaces
    return Hemisphere(white.vertices, pial.vertices, pial.faces, **options)


def test_the_gaussian_sulcus():
    r, bias = gaussian_agreement(0.5)
    assert r >= 0.999
    assert bias < 1


@pytest.mark.parametrize(
    "groove",
    [
        Groove(0.5, "curved", noise=0.03),
        Groove(10, "curved", seed=1),
        Groove(2, "tilted", noise=0.03, seed=2),
        Groove(5, "flask", seed=3),
        Groove(0.5, branch=15, seed=4),
        Groove(5, branch=15, noise=0.03, seed=5),
        Groove(2, branch=3, spacing=0.5, noise=0.03, seed=6),
    ],
    ids=repr,
)
def test_grooves(groove):
    hemisphere = measured(groove)
    scores = score(groove, hemisphere.width.values, courses(hemisphere, "fundus"))
    assert scores["within"] >= 95
    assert scores["off_floor"] <= 0.5
    assert scores["length_error"] <= 5
    assert not scores["wrong_branches"]


@pytest.mark.parametrize("gap", [0, -0.5])
def test_banks_that_touch_or_cross_have_no_width(gap):
    groove = Groove(gap, "curved")
    hemisphere, wall = measured(groove), groove.walls[0]
    width = hemisphere.width
    assert score(groove, width.values, courses(hemisphere, "fundus"))["off_floor"] <= 0.5
    assert (width.values[wall] == 0).all()
    assert np.mean(width.source[wall] == 3) > 0.99


def test_depth_of_a_straight_groove():
    groove = Groove(2)
    hemisphere, wall = measured(groove), groove.walls[0]
    # Walls are 2 mm apart, so a ball sinks 0.4 mm between the lips.
    np.testing.assert_allclose(
        hemisphere.depth.travel[wall], -hemisphere.pial[wall, 2] - 0.3, atol=0.35
    )
    assert (hemisphere.depth.geodesic >= hemisphere.depth.travel - 0.15).all()


def test_depth_is_to_the_hull_in_view_though_another_part_is_nearer():
    hemisphere = measured(Groove(10))
    floor = np.linalg.norm(hemisphere.pial - [0, 0, -15], axis=1).argmin()
    # The underside is 11 mm away; the ball sinks 2.25 mm between the lips.
    assert hemisphere.depth.travel[floor] == pytest.approx(12.75, abs=0.3)


@pytest.mark.parametrize("change", CHANGES)
def test_invariance(change):
    fundi, crowns, width = invariance(measured(Groove(3, "curved", branch=15, noise=0.03)), change)
    assert max(fundi, crowns) <= 0.3
    assert width <= 0.03


def test_a_brain_half_the_size_gives_half_the_lengths(tmp_path):
    (tmp_path / "half.toml").write_text("scale = 0.5")
    white, pial, faces = inputs.mesh()
    whole = Hemisphere(white, pial, faces)
    half = Hemisphere(white / 2, pial / 2, faces, config=tmp_path / "half.toml")
    assert (half.lines.fundus == whole.lines.fundus).all()
    np.testing.assert_allclose(2 * half.width.values, whole.width.values, atol=0.05)


def test_degenerate_triangles_are_ordinary():
    groove = Groove(2, "curved")
    white, pial = (surface.vertices.copy() for surface in groove.surfaces)
    faces = groove.surfaces[1].faces
    for a, b, c in np.random.default_rng(0).permutation(faces)[:200:2]:
        white[a], pial[a] = white[b], pial[b]
        if a % 2:
            white[c], pial[c] = white[b], pial[b]
    hemisphere = Hemisphere(white, pial, np.vstack([faces, [[5, 5, 6]]]))
    scores = score(groove, hemisphere.width.values, courses(hemisphere, "fundus"))
    assert np.isfinite(hemisphere.width.values).all()
    assert scores["within"] >= 95
    assert scores["length_error"] <= 5


def test_a_smooth_surface_has_no_lines():
    points = np.random.default_rng(0).normal(size=(3000, 3))
    points /= np.linalg.norm(points, axis=1)[:, None]
    hemisphere = Hemisphere(38 * points, 40 * points, ConvexHull(points).simplices)
    assert hemisphere.lines.curves == ()
    assert not hemisphere.width.valid.any()


def strips(*walls):
    """Vertical walls at x, each facing `towards` +x or -x, 10 mm deep and `reach` long."""
    grid, triangles = igl.triangulated_grid(21, 11)
    points, faces = [], []
    for x, towards, reach in walls:
        faces.append((triangles if towards < 0 else triangles[:, ::-1]) + len(grid) * len(points))
        points.append(
            np.column_stack([np.full(len(grid), x), reach * grid[:, 0], -10 * grid[:, 1]])
        )
    surface = Surface(np.vstack(points), np.vstack(faces))
    assert surface.normals[0, 0] == pytest.approx(walls[0][1])
    return surface, len(grid)


def test_a_chord_does_not_pass_through_tissue():
    def first_wall(*walls):
        surface, size = strips(*walls)
        depth, first = -surface.vertices[:, 2], np.arange(len(surface)) < size
        depth[2 * size :] = 0  # a third wall has no isolines: it can only be in the way
        wanted = first & (depth > 1.5) & (depth < 10)
        return median_widths(surface, depth, wanted, depth < 0, WidthParameters())[0][wanted]

    np.testing.assert_allclose(first_wall((0, 1, 20), (6, -1, 20)), 6)
    assert np.mean(np.isnan(first_wall((0, 1, 20), (6, -1, 20), (3, -1, 20)))) > 0.9


def test_a_narrow_loop_has_two_banks_and_a_round_one_no_corner():
    grid, faces = igl.triangulated_grid(101, 101)
    x, y = (grid * 40 - 20).T
    surface = Surface(np.column_stack([x, y, 0 * x]), faces)
    for squeeze, banks, corners in ((12, 2, 2), (1, 1, 0)):
        isolines = trace_isolines(surface, np.hypot(x, squeeze * y), np.array([15.1]))
        bank = split_banks(surface, isolines, WidthParameters()).bank
        assert (len(set(bank[bank >= 0])), (bank < 0).sum()) == (banks, corners)
