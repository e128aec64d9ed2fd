"""z scores of the tables, the profiles and the maps."""

import logging
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from ...mesh.arrays import Floats, Mask
from ...outputs.catalogue import is_anatomical
from ...stats.centiles import Centiles, adapt, columns_of, fit_centiles
from ..plan import TESTABLE
from ..tables.maps import Space, has_map
from ..tables.stacks import Layout
from .reference import Placed

log = logging.getLogger(__name__)
BEYOND = 1.96


@dataclass(frozen=True)
class Scored:
    """`z` (scans, m), and the share of it beyond `BEYOND` that 1 in 20 reference people exceed."""

    z: np.ndarray
    centiles: Centiles
    rare: float


def share_beyond(z: np.ndarray) -> Floats:
    """Of each scan (n,); NaN if it has no score."""
    beyond, known = np.array(
        [[np.sum(np.abs(scores) > BEYOND), np.sum(np.isfinite(scores))] for scores in z]
    ).T
    return np.asarray(beyond / np.where(known > 0, known, np.nan))


def _fitted(
    placed: Placed, part: str, values: np.ndarray, judged: Mask | slice, **about: Any
) -> Scored:
    reference = placed.reference
    of_reference = values if reference.all() else values[reference]
    centiles, out_of_sample = fit_centiles(
        placed.design[reference], of_reference, placed.folds[reference], placed.threads
    )
    z = np.empty(values.shape, np.float16)
    z[reference] = out_of_sample
    for columns in columns_of(values) if not reference.all() else ():
        residuals = centiles[columns].residuals(
            placed.design[~reference], values[~reference, columns]
        )
        z[~reference, columns] = centiles[columns].z(residuals)
    shares = share_beyond(out_of_sample[:, judged])
    rare = round(float(np.nanquantile(shares, 0.95)), 3) if np.isfinite(shares).any() else 1.0
    placed.norms.keep(part, centiles, rare=rare, **about)
    return Scored(z, centiles, rare)


def _applied(placed: Placed, part: str, values: np.ndarray, centiles: Centiles) -> Scored:
    """A new site's controls are scored by the other controls."""
    residuals = np.hstack(
        [centiles[c].residuals(placed.design, values[:, c]) for c in columns_of(values)]
    )
    for group in placed.new_groups:
        raw, sd = residuals[group], centiles.sd(placed.design[group])
        controls = placed.reference[group]
        folds = np.where(controls, placed.folds[group], -1)
        for scans in (folds == fold for fold in np.unique(folds)):
            adapted = adapt(centiles, raw, sd, controls & ~scans)
            residuals[np.flatnonzero(group)[scans]] = adapted[scans]
    z = centiles.z(residuals).astype(np.float16)
    return Scored(z, centiles, placed.norms.parts[part]["rare"])


def score_table(placed: Placed, layout: Layout, values: np.ndarray) -> Scored | None:
    """Of `values` (scans, rows * measures); None if saved norms lack the table."""
    part, norms = layout.stem, placed.norms
    if placed.fitting:
        judged = np.tile([is_anatomical(measure) for measure in layout.measures], layout.shape[0])
        return _fitted(placed, part, values, judged, keys=layout.keys, measures=layout.measures)
    if part not in norms.parts:
        return None
    keys, measures = (
        [tuple(key) for key in norms.parts[part]["keys"]],
        norms.parts[part]["measures"],
    )
    rows = np.array([keys.index(key) if key in keys else -1 for key in layout.keys])[:, None, None]
    columns = np.array([measures.index(m) if m in measures else -1 for m in layout.measures])
    places = (rows * layout.steps + np.arange(layout.steps)[:, None]) * len(measures) + columns
    centiles = norms.centiles(part)[places.clip(0).ravel()]
    centiles.mean[:, np.broadcast_to((rows < 0) | (columns < 0), places.shape).ravel()] = np.nan
    return _applied(placed, part, values, centiles)


def score_map(placed: Placed, space: Space, name: str) -> tuple[Scored, Mask] | None:
    """And the vertices (n,) that it has; None if the scans or saved norms lack the map."""
    part, norms, ending = f"space-{space.space}_desc-{name}", placed.norms, TESTABLE[name]
    having = np.array([has_map(member, space.space, ending) for member in placed.members])
    if not having.any() or not (placed.fitting or part in norms.parts):
        return None
    log.info("Scoring %s on %s", name, space.space)
    # Saved norms bring their own masks: one scan's would smooth it differently.
    masks = [norms.arrays.get(f"{part}/{kind}") for kind in ("mask", "within")]
    maps = space.smoothed(list(compress(placed.members, having)), ending, norms.fwhm, *masks)
    if not maps.mask.any():
        return None
    values = maps.values
    if not having.all():
        values = np.full((len(having), values.shape[1]), np.nan, np.float32)
        values[having] = maps.values
    if not placed.fitting:
        return _applied(placed, part, values, norms.centiles(part)), maps.mask
    norms.arrays |= {f"{part}/mask": maps.mask, f"{part}/within": maps.within}
    return _fitted(placed, part, values, slice(None)), maps.mask


def everywhere(z: np.ndarray, mask: Mask) -> np.ndarray:
    """Give `z` (v,) at the vertices of a `mask` (n,) as a whole map, with NaN elsewhere."""
    values = np.full(len(mask), np.nan, np.float32)
    values[mask] = z
    return values
