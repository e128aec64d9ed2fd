"""Surfaces whose widths and fundi are known exactly."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import nibabel as nib
import numpy as np
from scipy.ndimage import grey_closing
from scipy.spatial.transform import Rotation
from skimage.measure import marching_cubes

from bids_sulcal.mesh.arrays import row_dot, row_norm
from bids_sulcal.mesh.polylines import length
from bids_sulcal.mesh.surface import Surface

from .datasets import write_annot


def gaussian_sulcus(step=0.5):
    """The thesis's open sheet (4.2.4.1): its surface, depth and true width.

    Rows lie 1 mm apart, as in the thesis; `step` is the spacing across the sulcus.
    """
    y, x = np.meshgrid(np.arange(251.0), np.arange(-15, 15 + step / 2, step), indexing="ij")
    from_end = np.minimum(y, 250 - y)

    def swell(at_end, at_peak, at_middle):
        rising = at_end + (at_peak - at_end) * np.sin(np.pi / 2 * from_end / 56)
        sinking = at_middle + (at_peak - at_middle) * np.cos(np.pi / 2 * (from_end - 56) / 69) ** 2
        return np.where(from_end < 56, rising, sinking)

    depth = swell(0, 19, 13) * np.exp(-(x**2) / (2 * swell(1, 3.7, 1.2) ** 2))
    number = np.arange(x.size).reshape(x.shape)
    a, b, c, d = number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]
    faces = np.concatenate([np.stack(t, -1).reshape(-1, 3) for t in ((a, b, c), (a, c, d))])
    surface = Surface(np.stack([x, y, -depth], -1).reshape(-1, 3), faces)
    return surface, depth.ravel(), 2 * np.abs(x).ravel()


_HALF_BLOCK = np.array([26.0, 46.0, 13.0])  # its top face is z = 0
_LIP, THICKNESS, _BEND_RADIUS = 2.0, 1.5, 50.0
FUNDUS_END = 2.0  # where a fundus ends, by definition


def _rounded(a, b, radius):
    """The intersection of two signed distance fields, with its edge rounded."""
    a, b = a + radius, b + radius
    return np.hypot(np.maximum(a, 0), np.maximum(b, 0)) + np.minimum(np.maximum(a, b), 0) - radius


@dataclass(frozen=True)
class Groove:
    """A closed block with a saw cut, round at floor and lips.

    The cut is meshed at least 3 mm wide on an oblique grid, then squeezed or bent by maps
    whose effect on its width is known.

    Parameters
    ----------
    width : between the walls, in mm. Below 0 they cross.
    shape : "straight"; "curved" (an arc of radius 50 mm); "tilted" (one bank overhangs by
        30 degrees); or "flask" (both overhang: half as wide at the mouth).
    branch : how far a side branch of the same width and depth reaches from the wall, in mm.
    spacing : of the mesh, in mm.
    noise : standard deviation of each vertex's displacement along its normal, in mm.
    twin : an (x, y) other than 0 puts two cuts there and opposite: side by side, with a gyrus
        between, or end to end, as one interrupted sulcus. `walls` and `floors` describe one
        cut at the origin.
    """

    width: float
    shape: str = "straight"
    branch: float = 0.0
    spacing: float = 1.0
    noise: float = 0.0
    seed: int = 0
    depth: float = 15.0
    length: float = 70.0
    twin: tuple = (0, 0)

    @property
    def _floor_radius(self):
        return (self.depth**2 + self.length**2 / 4) / (2 * self.depth)

    @property
    def hull_sag(self):
        """How far a ball of 10 mm sinks between the lips."""
        return 10 + _LIP - np.sqrt((10 + _LIP) ** 2 - (self.width / 2 + _LIP) ** 2)

    @property
    def _half(self):
        return max(self.width, 3.0) / 2

    @property
    def _tilt(self):
        """Right-multiplying by this turns block coordinates into the cut's own."""
        return Rotation.from_euler("y", 30 * (self.shape == "tilted"), degrees=True).as_matrix()

    def _beyond_blade(self, points):
        """Distance, in the plane of the main cut, past where its flat walls end."""
        radial = np.hypot(points[:, 1], points[:, 2] - (self._floor_radius - self.depth))
        return radial - (self._floor_radius - self._half)

    def _beyond_branch(self, points):
        corner = min(self.branch, self.depth - self._half)
        out = np.abs(points[:, 0]) - (self.branch - corner)
        down = -points[:, 2] - (self.depth - self._half - corner)
        inside = np.minimum(np.maximum(out, down), 0)
        return np.hypot(np.maximum(out, 0), np.maximum(down, 0)) + inside - corner

    def _field(self, points):
        """Signed distance to the plain block; negative inside."""
        excess = np.abs(points + _HALF_BLOCK * [0, 0, 1]) - (_HALF_BLOCK - 5)
        solid = row_norm(np.maximum(excess, 0)) + np.minimum(excess.max(axis=1), 0) - 5
        points = points @ self._tilt
        for axis in np.flatnonzero(self.twin):
            points[:, axis] = np.abs(points[:, axis]) - self.twin[axis]
        uncut = self._half - np.hypot(points[:, 0], np.maximum(self._beyond_blade(points), 0))
        if self.branch:
            beyond = np.maximum(np.maximum(self._beyond_branch(points), -points[:, 0]), 0)
            # The rounding fades out towards the middle, or it would deepen the shared floor.
            radius = _LIP * np.clip(points[:, 0] / self._half, 0, 1) ** 2
            uncut = _rounded(uncut, self._half - np.hypot(points[:, 1], beyond), radius)
        return _rounded(solid, uncut, _LIP)

    @property
    def _plain(self):
        shape = "tilted" if self.shape == "tilted" else "straight"
        return replace(self, width=2 * self._half, shape=shape, noise=0)._mesh()

    @lru_cache(maxsize=4)  # noqa: B019 (grooves that differ only after meshing share the mesh)
    def _mesh(self):
        turn = Rotation.random(random_state=self.seed).as_matrix()
        reach = np.abs(turn).T @ _HALF_BLOCK + 2
        axes = [np.arange(-r, r, self.spacing) for r in reach]
        centre = np.array([0, 0, -_HALF_BLOCK[2]])
        slices = (np.stack(np.meshgrid([x], *axes[1:], indexing="ij"), -1) for x in axes[0])
        field = np.array([self._field(s.reshape(-1, 3) @ turn.T + centre) for s in slices])
        points, faces, _, _ = marching_cubes(field.reshape([len(a) for a in axes]), 0.0)
        mesh = Surface((points * self.spacing - reach) @ turn.T + centre, faces)
        start, node, _ = mesh.topology.adjacency
        points = mesh.vertices
        for _ in range(3):  # even out the slivers, and return to the true surface
            points = np.add.reduceat(points[node], start[:-1]) / np.diff(start)[:, None]
            for _ in range(2):
                field = self._field(points)
                slope = np.column_stack([self._field(points + d) - field for d in np.eye(3) * 1e-5])
                slope /= 1e-5
                points = points - slope * (field / np.maximum(row_dot(slope, slope), 0.5))[:, None]
        mesh = Surface(points, mesh.topology)
        return mesh if mesh.volume > 0 else mesh.flipped()

    def _gap(self, z):
        """Distance between the walls at height z."""
        if self.shape == "flask":
            return self.width * (0.75 - 0.25 * np.cos(np.pi * np.clip(-z / 12, 0, 1)))
        return np.full_like(z, self.width)

    def _place(self, points, squeezed=True):
        x, y, z = (points @ self._tilt).T

        def squeeze(across):
            reach = np.interp(np.abs(across), [0, self._half, self._half + 20], [0, 1, 0])
            return across + np.sign(across) * reach * (self._gap(z) / 2 - self._half)

        if squeezed:
            x, y = squeeze(x), squeeze(y) if self.branch else y
        if self.shape == "curved":
            angle, radius = y / _BEND_RADIUS, _BEND_RADIUS + x
            x, y = radius * np.cos(angle) - _BEND_RADIUS, radius * np.sin(angle)
        return np.column_stack([x, y, z]) @ self._tilt.T

    @cached_property
    def surfaces(self):
        """White and pial. Only the pial is squeezed, as only pial banks ever meet."""
        plain, random = self._plain, np.random.default_rng(self.seed)
        placed = []
        for inset in (THICKNESS, 0):
            points = self._place(plain.vertices - inset * plain.normals, squeezed=not inset)
            clean = Surface(points, plain.topology)
            jitter = random.normal(0, self.noise, (len(plain), 1))
            placed.append(Surface(clean.vertices + jitter * clean.normals, plain.topology))
        return tuple(placed)

    @property
    def across(self):
        """Each vertex's signed distance from the plane of the cut, before any bending."""
        return (self._plain.vertices @ self._tilt)[:, 0]

    @cached_property
    def walls(self):
        """The vertices that face a wall from a wall, and their true widths.

        The round lips and floor, and the mouth of a branch, are no walls.
        """
        points = self._plain.vertices @ self._tilt
        x, y, _ = points.T
        wall = (self._beyond_blade(points) < 0) & (np.abs(np.abs(x) - self._half) < 0.01)
        for side in (-1, 1):
            wall &= (points * [side, 1, 1] @ self._tilt.T)[:, 2] < -_LIP
        if self.branch:
            wall &= np.abs(y) > self._half + _LIP
            wall |= (
                (self._beyond_branch(points) < 0)
                & (points[:, 2] < -_LIP)
                & (x > self._half + _LIP)
                & (np.abs(np.abs(y) - self._half) < 0.01)
            )
        truth = self._gap(points[wall, 2]) if self.shape == "flask" else self.width
        return np.flatnonzero(wall), np.maximum(truth, 0) * np.ones(wall.sum())

    def floors(self, below=0.0):
        """Dense polylines along the middle of each round floor, from `below` mm down."""
        along, across = np.linspace(-1, 1, 501)[:, None], np.linspace(-np.pi / 2, np.pi / 2, 1801)

        def on_floor(across):
            radial = self._floor_radius - self._half * (1 - np.cos(across))
            x, y = self._half * np.sin(across) + 0 * along, radial * np.sin(along)
            return np.stack([x, y, self._floor_radius - self.depth - radial * np.cos(along)], -1)

        # Where a tilted cut runs out, its lips have taken more of one side of the floor.
        floor = on_floor(across) @ self._tilt.T
        exists = np.abs(self._field(floor.reshape(-1, 3))).reshape(floor.shape[:2]) < 1e-6
        exists[~exists.any(axis=1)] = np.isclose(across, np.pi / 6)
        middle = (exists * across).sum(axis=1) / np.maximum(exists.sum(axis=1), 1)
        lines = [on_floor(middle[:, None] * (self.shape == "tilted"))[:, 0]]
        if self.branch:
            corner = min(self.branch, self.depth - self._half) + self._half
            reach, angle = self.branch + self._half, np.linspace(0, np.pi / 2, 1000)
            x = np.r_[np.linspace(0, reach - corner, 200), reach - corner * (1 - np.sin(angle))]
            z = np.r_[np.zeros(200), corner * (1 - np.cos(angle))] - self.depth
            x, z = np.r_[x, np.full(500, reach)], np.r_[z, np.linspace(z[-1], 0, 500)]
            lines.append(np.column_stack([x, 0 * x, z]))
        lines = [line @ self._tilt.T for line in lines]
        return [self._place(line[line[:, 2] <= -below]) for line in lines]

    def fluid_volume(self, step=0.05):
        """True volume between the straight cut and a ball of 10 mm, in mm³.

        The block is a height field, and each cross-section is closed with a disc. The cut's ends
        are flatter than the ball along its length, so that is the closing in space too.
        """
        x, y = np.arange(-15, 15 + step / 2, step), np.arange(-39.75, 40, 0.5)
        points = np.stack([*np.meshgrid(x, y, indexing="ij"), np.zeros((len(x), len(y)))], -1)
        points, low, high = points.reshape(-1, 3), -self.depth - 1, 0.5
        for _ in range(20):
            points[:, 2] = (low + high) / 2
            is_solid = self._field(points) < 0
            low, high = (
                np.where(is_solid, points[:, 2], low),
                np.where(is_solid, high, points[:, 2]),
            )
        across = np.arange(-18, 18, step / 10)
        disc = np.sqrt((100 - np.arange(-10, 10 + step / 2, step) ** 2).clip(0))
        volume = 0.0
        for row in self._place(points).reshape(len(x), len(y), 3).swapaxes(0, 1):
            floor = np.interp(across, row[:, 0], row[:, 2])
            lid = grey_closing(floor[::10], structure=disc, mode="nearest")
            volume += 0.5 * step * (lid.sum() - floor.sum() / 10)
        return volume

    def fundus_lengths(self):
        """True length of the main fundus, and of the branch's."""
        return [length(line) for line in self.floors(FUNDUS_END)]


def write_groove(folder, groove, warp=lambda points: points, **geometry):
    """A left hemisphere whose groove parts the precentral from the postcentral gyrus."""
    white, pial = groove.surfaces
    (folder / "surf").mkdir(parents=True)
    for name, surface in (("white", white), ("pial", pial)):
        nib.freesurfer.write_geometry(
            folder / f"surf/lh.{name}", warp(surface.vertices), surface.faces, **geometry
        )
    labels = 1 + ((abs(groove.across) if groove.twin[0] else groove.across) > groove.twin[0])
    write_annot(folder / "label/lh.aparc.annot", labels, ["unknown", "precentral", "postcentral"])
