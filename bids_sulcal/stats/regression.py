"""One design fitted to many outcomes, and the tests of its contrasts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from ..mesh.arrays import Floats
from .classical import Classical
from .contrasts import Contrast, contrasts_of
from .design import Design
from .formula import Term
from .projection import Batch, Blocks, Regressors, batches
from .sandwich import Sandwich

#: Of one contrast, an array (v,) under each name. NaN is what cannot be estimated or tested.
Found = dict[str, Floats]


@dataclass(frozen=True)
class Model:
    """A `design` with its `tested` terms, on scans of `people` in independent `blocks`."""

    design: Design
    tested: Sequence[Term]
    people: Blocks
    blocks: Blocks
    robust: bool = True

    @cached_property
    def contrasts(self) -> list[Contrast]:
        people = self.people if self.robust else None
        return [
            contrast for term in self.tested for contrast in contrasts_of(self.design, term, people)
        ]

    def regressors(self, split: bool) -> Regressors:
        return Regressors(self.design.matrix, self.people if split else None)

    def fit(
        self,
        outcomes: np.ndarray,
        contrasts: Sequence[Contrast],
        covariate: np.ndarray | None = None,
        binary: bool = False,
    ) -> list[Found]:
        """Test `contrasts` on each of `outcomes` (n, v), among the scans where it is not NaN.

        A `covariate` (n, v) is a further regressor that differs for each outcome. `binary`
        outcomes are 0 or 1.
        """
        size = outcomes.shape[1]
        results: list[Found] = [defaultdict(lambda: np.full(size, np.nan)) for _ in contrasts]
        for split in sorted({bool(contrast.part) for contrast in contrasts}):
            for batch in batches(self.regressors(split), outcomes, covariate):
                errors = (Sandwich if self.robust else Classical)(batch, self.blocks)
                for contrast, found in zip(contrasts, results, strict=True):
                    if bool(contrast.part) == split:
                        for name, values in _test(batch, errors, contrast, binary).items():
                            found[name][batch.places] = values
        for found in results:
            found["p"] = stats.f.sf(found["f"], found["df_num"], found["df"])
            cautious = stats.f.sf(found["f_skew"], found["df_num"], found["df_skew"])
            found["p_skew"] = np.fmax(found["p"], cautious)
            margin = stats.t.isf(0.025, found["df"]) * found["error"]
            found["ci_low"], found["ci_high"] = found["estimate"] + [[-1], [1]] * margin
        return results


def _test(batch: Batch, errors: Sandwich | Classical, contrast: Contrast, binary: bool) -> Found:
    projection, spread = batch.projection, batch.spread
    directions, length = projection.directions(contrast.weights)
    (f, count, df), loadings = errors.test(directions), directions.mT @ errors.loadings
    explained = (loadings**2).sum(axis=1)
    left = np.einsum("knm,knm->km", batch.residuals, batch.residuals)
    with np.errstate(all="ignore"):
        if binary:  # in a group that all have it or all lack it, residuals show no error
            f = np.where((count > 0) & (df > 0), np.fmin(f, explained / count / spread**2), np.nan)
        tested = np.where(np.isfinite(f) & np.isfinite(spread), 1, np.nan)
        found = {"f": f * tested, "df_num": count * tested, "df": df * tested}
        found["n"], size = projection.n[:, None], np.sqrt(explained / left)
        found["r"] = np.sqrt(explained / (explained + left))
        if isinstance(errors, Sandwich) and not binary:
            factor, effective = errors.far_tail(directions)
            # `df` is for independent errors, and in a joint test a mean over its directions.
            fewest = np.fmin((effective - count - 1).clip(1), df)
            hotelling = fewest / (fewest + count - 1) * (df + count - 1) / df
            found["f_skew"], found["df_skew"] = found["f"] * factor * hotelling, fewest
        if not contrast.joint:
            estimate, variance = loadings[:, 0] * length[:, None], errors.variance(directions)
            error = np.sqrt(np.fmax(variance, spread**2) if binary else variance) * length[:, None]
            estimate = np.where(np.isfinite(spread), estimate, np.nan)
            found |= {"estimate": estimate, "error": error * tested, "t": estimate / error * tested}
            found["r"] *= np.sign(estimate)
            sd = (
                spread if contrast.effect_type == "beta" else np.sqrt(left / projection.df[:, None])
            )
            size = estimate * contrast.unit / sd
    found["effect_size"] = np.where(
        np.isfinite(size) & (np.abs(directions).sum(axis=(1, 2))[:, None] > 0), size, np.nan
    )
    for role, group in zip(("group", "reference"), contrast.groups, strict=False):
        along, length = projection.directions(group.row[None])
        found[f"mean_{role}"] = (along.mT @ errors.loadings)[:, 0] * length[:, None]
        found[f"n_{role}"] = (projection.known & group.scans).sum(axis=1)[:, None]
    return found


def false_discovery(p: Floats) -> Floats:
    """Benjamini-Hochberg adjusted `p`, of any shape; NaN is no test."""
    adjusted, tested = np.full(p.shape, np.nan), np.isfinite(p)
    if tested.any():
        adjusted[tested] = stats.false_discovery_control(p[tested])
    return adjusted
