"""Properties that must hold on any mesh, tried on seeded random ones."""

import igl
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import ConvexHull, KDTree

from bids_sulcal.mesh.arrays import row_norm, unit
from bids_sulcal.mesh.geodesics import distance_from
from bids_sulcal.mesh.graph import components
from bids_sulcal.mesh.isolines import trace_isolines
from bids_sulcal.mesh.laplacian import Diffusion, Factored, fill
from bids_sulcal.mesh.pointtree import build_tree, nearest
from bids_sulcal.mesh.polylines import chains
from bids_sulcal.mesh.raster import rasterise
from bids_sulcal.mesh.surface import Surface, edge_lengths
from bids_sulcal.mesh.thinning import thin
from bids_sulcal.mesh.voronoi import cheapest_paths

randoms = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def blob(random, size=600):
    """A lumpy closed surface of radius about 10, with triangles of all shapes."""
    directions = unit(random.normal(size=(size, 3)))
    faces = ConvexHull(directions).simplices
    inward = np.linalg.det(directions[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    radii = 10 + np.sin(directions @ random.normal(size=(3, 3)) * 2).sum(axis=1) / 2
    return Surface(directions * radii[:, None], faces)


def field(random, surface):
    return np.sin(surface.vertices @ random.normal(size=(3, 4)) / 3).sum(axis=1)


def shape_of(surface, mask):
    """Pieces, pieces of the rest, and Euler characteristic."""
    topology = surface.topology
    euler = mask.sum() - topology.edges_within(mask).sum() + topology.faces_within(mask).sum()
    return components(surface.edges, mask).max(), components(surface.edges, ~mask).max(), euler


@given(randoms)
def test_thinning_keeps_topology_and_anchors_and_leaves_nothing_to_remove(random):
    surface = blob(random)
    values = field(random, surface)
    region = values > np.quantile(values, random.uniform(0.1, 0.7))
    anchors = region & (random.random(len(surface)) < 0.02)
    line = thin(surface.topology, region, random.random(len(surface)), anchors)
    assert shape_of(surface, line) == shape_of(surface, region)
    assert line[anchors].all()
    assert not line[~region].any()
    for vertex in np.flatnonzero(line & ~anchors):
        without = line & (np.arange(len(line)) != vertex)
        assert shape_of(surface, without) != shape_of(surface, line)


@given(randoms, st.booleans(), st.booleans())
def test_isolines_lose_no_point(random, has_border, through_vertices):
    surface = blob(random)
    if has_border:
        surface, _ = surface.patch(surface.vertices[:, 0] > -3)
    values, levels = field(random, surface), np.arange(-3, 3, 0.25)
    if through_vertices:
        values = np.round(values * 4) / 4
    lines = trace_isolines(surface, values, levels)

    above = values[surface.edges][:, :, None] >= levels
    level = np.repeat(lines.level, np.diff(lines.start))
    found = sorted(zip(lines.edge, level, strict=True))
    assert found == [tuple(pair) for pair in np.argwhere(above[:, 0] != above[:, 1])]
    low, high = values[surface.edges[lines.edge]].T
    np.testing.assert_allclose(low + lines.fraction * (high - low), levels[level], atol=1e-12)

    in_a_face = {(a, b) for sides in surface.topology.face_edges for a in sides for b in sides}
    for edges, closed in zip(np.split(lines.edge, lines.start[1:-1]), lines.closed, strict=True):
        steps = list(zip(edges, np.roll(edges, -1), strict=True))
        assert set(steps if closed else steps[:-1]) <= in_a_face
        assert closed or (surface.topology.faces_per_edge[edges[[0, -1]]] == 1).all()


@given(randoms)
def test_distances_obey_the_triangle_inequality(random):
    surface = blob(random)
    a, b = random.choice(len(surface), 2, replace=False)
    from_a, from_b = (distance_from(surface, np.arange(len(surface)) == v) for v in (a, b))
    steps = np.abs(np.diff(from_a[surface.edges], axis=1)[:, 0])
    assert (steps <= edge_lengths(surface.vertices, surface.edges) + 1e-4 * from_a.max()).all()
    # Fast marching is an approximation, so between two sources it holds to within its error.
    assert (from_a <= 1.03 * (from_a[b] + from_b)).all()
    exact = igl.exact_geodesic(
        surface.vertices, surface.faces, VS=np.array([a]), VT=np.arange(len(surface))
    )
    assert np.median(np.abs(from_a - exact)[exact > 0] / exact[exact > 0]) < 0.02


@given(randoms)
def test_fronts_that_collide_do_not_drag_distances_down(random):
    """Under the straight line to the nearest source there is no way at all."""
    surface = blob(random, 3000)
    sources = field(random, surface) > 0.5
    straight = KDTree(surface.vertices[sources]).query(surface.vertices)[0]
    spacing = edge_lengths(surface.vertices, surface.edges).mean()
    assert (distance_from(surface, sources) > straight - spacing).all()


@given(randoms)
def test_smoothing_keeps_the_total_and_filling_keeps_the_range(random):
    surface = blob(random)
    values, smooth = field(random, surface), Diffusion(surface)
    assert np.isclose(smooth(values, 2.0) @ smooth.mass, values @ smooth.mass)
    known = random.random(len(surface)) < 0.3
    filled = fill(surface.topology, np.where(known, values, 99), known, ~known)
    assert (filled[known] == values[known]).all()
    assert np.abs(filled).max() <= np.abs(values[known]).max() + 1e-9


@given(randoms, st.booleans())
def test_the_point_tree_finds_the_nearest(random, with_repeats):
    points, queries = (
        random.normal(size=(random.integers(1, 500), 3)),
        random.normal(size=(100, 3)) * 5,
    )
    points = points.round() if with_repeats else points
    gaps = row_norm(points[nearest(build_tree(points), queries)] - queries)
    np.testing.assert_allclose(gaps, KDTree(points).query(queries)[0])


@given(randoms, st.sampled_from([0, 500]))
def test_rays_and_closest_points_are_those_of_libigl(random, away):
    surface = Surface((own := blob(random)).vertices + away, own.topology)
    mesh, (origins, segments) = (
        (surface.vertices, surface.faces),
        9 * random.normal(size=(2, 50, 3)),
    )
    origins, segments[:10, 1:] = origins + away, 0  # some run along an axis
    hits = [igl.ray_mesh_intersect(*ray, *mesh) for ray in zip(origins, segments, strict=True)]
    first = np.array([min((hit[1] for hit in own if hit[1] <= 1), default=np.inf) for own in hits])
    np.testing.assert_allclose(surface.rays.first_hit(origins, segments)[1], first, atol=1e-4)
    assert (surface.rays.is_clear(origins, origins + segments) == np.isinf(first)).all()
    squares = igl.point_mesh_squared_distance(origins, *mesh)[0]
    np.testing.assert_allclose(surface.rays.distance(origins) ** 2, squares, atol=1e-8)


@given(randoms, st.sampled_from([1, 30]), st.sampled_from([0, 1e6]))
def test_cheapest_paths_are_dijkstras_however_uneven_the_costs(random, power, later):
    graph = blob(random).topology.adjacency
    steps, initial = random.random(len(graph.node)) ** power, np.full(600, np.inf)
    steps[graph.node < 30] += later
    initial[:2] = 0, later
    matrix = sparse.csr_matrix((steps, graph.node, graph.start))
    expected = (dijkstra(matrix, indices=[0, 1]) + initial[:2, None]).min(axis=0)
    np.testing.assert_allclose(cheapest_paths(graph, steps, initial)[1], expected)


@given(randoms, st.sampled_from([1, -1]))
def test_the_far_half_of_a_closed_mesh_is_hidden_anyway(random, mirror):
    points = (surface := blob(random)).vertices * [3, 3 * mirror, 3] + 40
    quick, whole = (rasterise(points, surface.faces, 80, 80, closed) for closed in (True, False))
    np.testing.assert_allclose(quick.distance, whole.distance)


@given(randoms)
def test_a_factored_system_solves_several_columns(random):
    root = sparse.random(60, 60, 0.05, random_state=random)
    matrix, right = root @ root.T + sparse.eye(60), random.normal(size=(60, 3))
    np.testing.assert_allclose(matrix @ Factored(matrix).solve(right), right, atol=1e-9)


@given(randoms)
def test_chains_use_every_edge_once(random):
    surface = blob(random, 80)
    edges = surface.edges[random.random(len(surface.edges)) < 0.35]
    runs = chains(edges, len(surface))
    steps = np.concatenate([np.column_stack([run[:-1], run[1:]]) for run in runs])
    assert sorted(np.sort(steps).tolist()) == sorted(edges.tolist())
    assert all((np.bincount(edges.ravel())[run[1:-1]] == 2).all() for run in runs)
