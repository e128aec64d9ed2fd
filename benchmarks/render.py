"""Pictures of a surface, by casting one ray a pixel."""

import igl
import numpy as np
from matplotlib import colormaps

from bids_sulcal.mesh.arrays import unit
from bids_sulcal.mesh.laplacian import Diffusion
from bids_sulcal.mesh.surface import Surface

FUNDUS, CROWN = (0.05, 0.3, 0.95), (0.9, 0.15, 0.1)
#: Direction of sight and up.
VIEWS = {
    "left": ((1, 0, 0), (0, 0, 1)),
    "right": ((-1, 0, 0), (0, 0, 1)),
    "below": ((0, 0, 1), (1, 0, 0)),
    "upper left": ((1, 0, -0.8), (0, 0, 1)),
    "upper right": ((-1, 0, -0.8), (0, 0, 1)),
}


def inflate(white):
    """A smoothed copy on which the fundi can be seen."""
    surface = white
    for _ in range(3):
        surface = Surface(Diffusion(surface)(surface.vertices, 9.0), white.topology)
    return surface


def line_colours(lines, depth, cortex):
    """Fundi and crowns over grey that darkens with depth."""
    colours = np.repeat((0.95 - 0.3 * np.clip(depth / 15, 0, 1))[:, None], 3, axis=1)
    colours[~cortex] = 0.35
    colours[lines.fundus], colours[lines.crown] = FUNDUS, CROWN
    return colours


def map_colours(values, top, cortex):
    colours = colormaps["viridis"](values / top)[:, :3]
    colours[~cortex] = 0.35
    return colours


def render(surface, colourings, view, pixels=900, lit=None):
    """An image (rows, columns, 3) for each of `colourings` (n, 3); the first `lit` shaded."""
    sight, up = unit(np.array(VIEWS[view], float))
    right = unit(np.cross(sight, up)[None])[0]
    frame = np.array([right, np.cross(right, sight), sight])
    points = surface.vertices @ frame.T
    low, high = points.min(axis=0) - 2, points.max(axis=0) + 2
    step = (high[0] - low[0]) / pixels
    x, y = np.meshgrid(low[0] + step * np.arange(pixels), np.arange(high[1], low[1], -step))
    origins = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, low[2])])
    tree = igl.AABB()
    tree.init(points, surface.faces)
    rays = np.tile([0.0, 0, 1], (x.size, 1))
    face, _, uv = tree.intersect_ray_first(points, surface.faces, origins, rays)
    hit = face >= 0
    corners = surface.faces[face[hit]]
    weights = np.column_stack([1 - uv[hit].sum(axis=1), uv[hit]])
    light = 0.35 + 0.65 * np.abs((weights * (surface.normals @ sight)[corners]).sum(axis=1))
    images = []
    for place, colours in enumerate(colourings):
        shaded = lit is None or place < lit
        image = np.full((x.size, 3), float(shaded))
        image[hit] = np.einsum("pk,pkc->pc", weights, colours[corners])
        if shaded:
            image[hit] = (image[hit] * light[:, None]).clip(0, 1)
        images.append(image.reshape(*x.shape, 3))
    return images
