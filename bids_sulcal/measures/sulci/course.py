"""The course of one sulcus: its main fundus, its top ridge, and the depth between."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ...mesh.arrays import Floats, Ints, row_norm
from ...mesh.graph import components
from ...mesh.polylines import arc_lengths, length

STATIONS = 100


@dataclass(frozen=True)
class Course:
    """A sulcus at 100 even stations from end to end, interruptions included.

    Attributes
    ----------
    fundus, ridge : (100, 3) in mm.
    depth : (100,) in mm; NaN in an interruption.
    fundus_length, gap_length : of the main fundus with its interruptions, and of those.
    pieces : how many separate stretches of fundus bear the name.
    """

    fundus: Floats
    ridge: Floats
    depth: Floats
    fundus_length: float
    gap_length: float
    pieces: int

    @property
    def ridge_length(self) -> float:
        return length(self.ridge)


def longest_paths(edges: Ints, weights: Floats) -> list[Ints]:
    """The path of greatest weight in each tree of the forest `edges`, heaviest first."""
    size = edges.max() + 1
    graph = csr_array((weights + 1e-9, (edges[:, 0], edges[:, 1])), shape=(size, size))
    piece = components(edges, np.bincount(edges.ravel()) > 0)
    paths = []
    for label in range(piece.max() + 1):
        end = (piece == label).argmax()
        for _ in range(2):
            reach, toward = dijkstra(graph, directed=False, indices=end, return_predecessors=True)
            end = np.where(piece == label, reach, -1).argmax()
        path = [end]
        while toward[path[-1]] >= 0:
            path.append(toward[path[-1]])
        paths.append((reach[end], np.array(path, np.int64)))
    return [path for _, path in sorted(paths, key=lambda found: -found[0])]


def without_hooks(points: Floats, path: Ints, span: float) -> Ints:
    """`path`, ended where its last `span` mm either way begin to turn back."""
    along = arc_lengths(points[path])
    span = min(span, along[-1] / 2)
    head, tail = path[along <= span], path[along >= along[-1] - span]
    first = row_norm(points[head] - points[head[-1]]).argmax()
    last = row_norm(points[tail] - points[tail[0]])[::-1].argmax()
    return path[first : len(path) - last]


def line_up(points: Floats, paths: list[Ints], max_gap: float) -> list[Ints]:
    """The first of `paths`, and those that continue it across gaps, in order and direction.

    A piece that runs beside the others, or branches from their middle, is left out.
    """
    chain, rest = paths[:1], paths[1:]
    while True:
        options = []
        for line in (chain, [path[::-1] for path in chain[::-1]]):
            course = points[np.concatenate(line)]
            for place, path in enumerate(rest):
                for piece in (path, path[::-1]):
                    near, far = points[piece[[0, -1]]]
                    gap = float(np.linalg.norm(near - course[-1]))
                    leads_on = row_norm(course - far).min() > max(
                        gap, 0.8 * np.linalg.norm(far - course[-1])
                    )
                    if gap <= max_gap and leads_on:
                        options.append((gap, place, [*line, piece]))
        if not options:
            return chain
        _, place, chain = min(options, key=lambda option: option[0])
        del rest[place]


def top_ridge(
    stations: Floats, along: Floats, middles: Floats, depth: Floats, areas: Floats, sigma: float
) -> tuple[Floats, Floats]:
    """The upper edge (s, 3) of the medial sheet at `stations` (s,), and its depth (s,).

    The sheet's `middles` (m, 3) each have a position `along` the fundus, a travel `depth`
    and one of `areas`. Weights fall steeply with depth, so the top of each station prevails.
    """
    logs = -((((stations[:, None] - along) / (2 * sigma)) ** 2) ** 3) - 1.5 * depth / sigma
    weights = np.exp(logs - logs.max(axis=1, keepdims=True)) * (areas + 1e-12)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights @ middles, weights @ depth
