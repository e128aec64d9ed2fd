"""A surface seen from one side."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PIL import Image
from scipy import sparse

from ..mesh.arrays import Floats, Ints, Mask
from ..mesh.compiling import kernel
from ..mesh.raster import rasterise
from ..mesh.surface import Surface
from ..mesh.threads import each
from .lettering import write_names
from .scene import Paint, Strokes, colour_of

# Rightwards, upwards and away from the eye, for a left hemisphere in RAS. Dorsal and ventral
# views lie on their side, so that all four fit a row.
_FRAMES = {
    "lateral": ((0, -1, 0), (0, 0, 1), (1, 0, 0)),
    "medial": ((0, 1, 0), (0, 0, 1), (-1, 0, 0)),
    "dorsal": ((0, -1, 0), (1, 0, 0), (0, 0, -1)),
    "ventral": ((0, -1, 0), (-1, 0, 0), (0, 0, 1)),
    "dorsolateral": ((0, -1, 0), (0.8, 0, 0.6), (0.6, 0, -0.8)),
    "anterior": ((-0.96, -0.28, 0), (0, 0, 1), (0.28, -0.96, 0)),
    "posterior": ((0.8, -0.6, 0), (0, 0, 1), (0.6, 0.8, 0)),
}
VIEW_NAMES = tuple(_FRAMES)
_LIGHT = np.array([-0.25, 0.4, -0.88])


@dataclass(frozen=True)
class Camera:
    """What an image of `shape` (rows, columns) shows.

    Attributes
    ----------
    frame : (3, 3) the directions rightwards, upwards and away from the eye.
    middle, scale : (3,) the point at its centre, and its pixels to the mm.
    """

    frame: Floats
    middle: Floats
    scale: float
    shape: tuple[int, int]


def side_view(surface: Surface, hemi: str, name: str, pixels: int) -> "View":
    """See all of a hemisphere from one of `VIEW_NAMES`, on an image `pixels` wide."""
    frame = np.array(_FRAMES[name], np.float64)
    if hemi == "R":  # the mirror image of the left's view
        frame *= np.outer([-1, 1, 1], [-1, 1, 1])
    low, high = surface.bounds
    middle, scale = (low + high) / 2, 0.97 * pixels / (high - low).max()
    upwards = surface.vertices @ frame[1] - middle @ frame[1]
    height = max((high - low)[[0, 2]].max(), 2 * np.abs(upwards).max())
    return View(
        surface, Camera(frame, middle, scale, (round(scale * height + 0.03 * pixels), pixels))
    )


class View:
    """A `surface` as a `camera` sees it."""

    def __init__(self, surface: Surface, camera: Camera) -> None:
        self._frame, self._middle, self._surface = camera.frame, camera.middle, surface
        self._scale, self._shape = camera.scale, camera.shape
        points, closed = self._project(surface.vertices), surface.topology.is_closed
        self._raster = rasterise(points, surface.faces, *self._shape, closed)
        self._hit, self._edges = self._raster.hit, surface.edges
        facing = np.abs(surface.normals @ (self._frame.T @ _LIGHT))
        self._light = (0.42 + 0.6 * facing)[:, None]

    def _project(self, points: Floats) -> Floats:
        turn = self._scale * self._frame.T * [1, -1, 1]
        seen = np.asarray(points @ turn)
        seen += [self._shape[1] / 2, self._shape[0] / 2, 0] - self._middle @ turn
        return seen

    def paint(self, colours: Floats, strokes: Strokes | None = None) -> Image.Image:
        """With vertex `colours` (n, 3), and over those the `strokes` that are in sight."""
        raster, radius = self._raster, max(self._shape[1] / 560, 0.5)
        parts = raster.corners, raster.shares
        canvas = _shade(self._hit, *parts, np.ascontiguousarray(colours), self._light[:, 0])
        for colour, curves in (strokes or {}).items():
            if curves:
                ends, ink = (
                    np.cumsum([len(curve) for curve in curves]),
                    (255 * colour_of(colour)).astype(np.uint8),
                )
                points = self._project(np.concatenate(curves))
                _stroke(canvas, raster.distance, 0.7 * self._scale, points, ends, ink, radius)
        return Image.fromarray(canvas)

    def lighting(self, smooth: bool) -> tuple[Mask, sparse.csr_array, Floats]:
        """The h pixels that show the surface; weights (h, n) for a map there; their light."""
        weights = self._raster.weights
        light = (weights @ self._light)[:, 0]
        if not smooth:
            rows = np.arange(weights.shape[0])
            weights = sparse.csr_array((np.ones(len(rows)), (rows, self._closest)), weights.shape)
        return self._hit, weights, light

    def nearest(self, labels: Ints) -> Ints:
        """Give an image of `labels` (n,) by each pixel's nearest vertex; 0 beside the surface."""
        image = np.zeros(self._shape, np.int64)
        image[self._hit] = labels.take(self._closest)
        return image

    def near_side(self, labels: Ints) -> Ints:
        """Give `labels` (n,) without the regions that face elsewhere, and show only at the rim."""
        sums = np.column_stack(
            [np.bincount(labels, component) for component in self._surface.area_vectors.T]
        )
        # Each region passes this in one of the four usual views.
        facing = -sums @ self._frame[2] > np.abs(sums[:, [0, 2]]).max(axis=1) / 2
        return np.where(facing[labels], labels, 0)

    @cached_property
    def _closest(self) -> Ints:
        """The nearest vertex (h,) of each pixel that shows the surface."""
        largest = self._raster.shares.argmax(axis=1)
        return np.asarray(self._raster.corners.take(3 * np.arange(len(largest)) + largest))

    def regions(self, labels: Ints) -> tuple[Ints, Floats]:
        """Images of `labels` (n,) from 1, with 0 beside the surface; and of its light, 0 to 1."""
        members = sparse.csr_array((np.ones(len(labels)), (np.arange(len(labels)), labels)))
        # A vote among neighbours rounds the steps that a coarse mesh leaves in borders.
        near = sparse.csr_array(
            (np.ones(len(self._edges)), tuple(self._edges.T)), (len(labels),) * 2
        )
        votes = self._raster.weights @ (2 * members + (near + near.T) @ members)
        image, light = np.zeros(self._shape, np.int64), np.zeros(self._shape)
        image[self._hit] = np.argmax(votes.toarray(), axis=1)
        light[self._hit] = (self._raster.weights @ self._light)[:, 0].clip(0, 1)
        return image, light


@kernel
def _shade(hit: Mask, corners: Ints, shares: Floats, colours: Floats, light: Floats) -> np.ndarray:
    """An image, whose `hit` pixels each have three `corners` with their `shares`."""
    canvas, k = np.full((*hit.shape, 3), 255, np.uint8), 0
    for row in range(hit.shape[0]):
        for column in range(hit.shape[1]):
            if hit[row, column]:
                a, b, c = corners[k, 0], corners[k, 1], corners[k, 2]
                u, v, w = shares[k, 0] * light[a], shares[k, 1] * light[b], shares[k, 2] * light[c]
                for x in range(3):
                    value = u * colours[a, x] + v * colours[b, x] + w * colours[c, x]
                    canvas[row, column, x] = int(255 * min(value, 1.0))
                k += 1
    return canvas


@kernel
def _stroke(
    canvas: np.ndarray,
    distance: Floats,
    slack: float,
    points: Floats,
    ends: Ints,
    ink: np.ndarray,
    radius: float,
) -> None:
    """Draw the polylines that end at `ends` among projected `points`, where they are in sight."""
    (rows, columns), reach, curve = distance.shape, int(radius), 0
    for i in range(1, len(points)):
        if i == ends[curve]:
            curve += 1
            continue
        count = int(np.hypot(points[i, 0] - points[i - 1, 0], points[i, 1] - points[i - 1, 1])) + 1
        for part in range(count + 1):
            share = part / count
            x = int(np.rint(points[i - 1, 0] + share * (points[i, 0] - points[i - 1, 0])))
            y = int(np.rint(points[i - 1, 1] + share * (points[i, 1] - points[i - 1, 1])))
            away = points[i - 1, 2] + share * (points[i, 2] - points[i - 1, 2])
            if 0 <= x < columns and 0 <= y < rows and away <= distance[y, x] + slack:
                for row in range(max(y - reach, 0), min(y + reach + 1, rows)):
                    for column in range(max(x - reach, 0), min(x + reach + 1, columns)):
                        if (row - y) ** 2 + (column - x) ** 2 <= radius**2:
                            for k in range(3):
                                canvas[row, column, k] = ink[k]


def draw_views(
    paints: dict[str, Paint], views: tuple[str, ...], view_of: Callable[[str], View]
) -> dict[tuple[str, str], Image.Image]:
    """An image of each layer's paint from each view."""
    named = {layer: paint.regions for layer, paint in paints.items() if paint.regions}

    def draw(name: str) -> tuple[dict[str, Image.Image], dict[str, Ints]]:
        view = view_of(name)
        seen = {
            layer: view.nearest(view.near_side(regions.labels)) for layer, regions in named.items()
        }
        return {
            layer: view.paint(paint.colours, paint.strokes) for layer, paint in paints.items()
        }, seen

    drawn = dict(zip(views, each(draw, views), strict=True))
    for layer, regions in named.items():
        write_names(
            [(images[layer], seen[layer]) for images, seen in drawn.values()], regions.names
        )
    return {
        (layer, name): image
        for name, (images, _) in drawn.items()
        for layer, image in images.items()
    }
