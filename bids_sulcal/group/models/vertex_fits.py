"""One map's model, fitted and resampled at every vertex of a template."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...measures.thickness import THICKNESS
from ...mesh.arrays import Floats, Mask
from ...mesh.surface import Surface
from ...outputs.names import as_label
from ...stats.clusters import Clusterer, Corrected, Null, correct
from ...stats.combination import Fisher
from ...stats.contrasts import Contrast
from ...stats.nulls import resampler
from ...stats.regression import Found
from ..plan import JOINT, TESTABLE, Plan
from ..tables.maps import Maps, Space
from .study import Study


@dataclass(frozen=True)
class Sample:
    """The smoothed maps of the test `name`, which has several if it is the joint one.

    Attributes
    ----------
    maps : the first of them, with the v vertices that are tested.
    values : (scans, v) of each.
    covariate : (scans, v) thickness, if it is held constant.
    """

    name: str
    maps: Maps
    values: list[Floats]
    covariate: Floats | None


@dataclass(frozen=True)
class MapTest:
    """One `contrast` of the map `name`, at the v vertices of a `mask` (n,).

    Attributes
    ----------
    title : the contrast as a label in file names.
    fit : each statistic (v,), by its name.
    found : the clusters, and the corrected p-values.
    df : the median degrees of freedom.
    resampling : the name of the method.
    drivers : for the joint test, each cluster's shares of the evidence.
    """

    name: str
    title: str
    contrast: Contrast
    mask: Mask
    fit: Found
    found: Corrected
    df: float
    resampling: str
    drivers: list[str]

    @property
    def stem(self) -> str:
        """How the names of its files begin."""
        return f"desc-{self.name}_term-{self.title}"


def tested_contrasts(study: Study) -> list[Contrast]:
    """Give those that are tested at vertices. No map can be 0, so its mean is not among them."""
    return [c for c in study.model.contrasts if c.term and not c.minor]


def parts_of(name: str) -> tuple[str, ...]:
    """Give the measures that a test of this `name` is made of."""
    return JOINT if name == "joint" else (name,)


def read_sample(template: Space, study: Study, name: str, plan: Plan) -> Sample | None:
    """Smooth everyone's maps for the test `name`; None if they have no vertex in common."""
    first, *others = (TESTABLE[part] for part in parts_of(name))
    maps = template.smoothed(study.members, first, plan.fwhm)
    if not maps.mask.any():
        return None

    def smoothed(ending: str) -> Floats:
        return template.smoothed(study.members, ending, plan.fwhm, maps.mask).values

    covariate = smoothed(THICKNESS) if plan.thickness_covariate and name != "thickness" else None
    return Sample(name, maps, [maps.values, *map(smoothed, others)], covariate)


def fit_sample(
    sample: Sample, surface: Surface, study: Study, plan: Plan, warn: Callable[[str], None]
) -> Iterator[MapTest]:
    """Fit and resample each contrast in turn; `warn` of one that no vertex allows."""
    name, mask, covariate = sample.name, sample.maps.mask, sample.covariate
    edges = (np.cumsum(mask) - 1)[surface.edges[surface.topology.edges_within(mask)]]
    clusterer = Clusterer(edges, len(sample.maps.counts), surface.areas[mask])
    model, contrasts, titles = study.model, tested_contrasts(study), list[str]()
    fitted = (model.fit(values, contrasts, covariate) for values in sample.values)
    for contrast, *fits in zip(contrasts, *fitted, strict=True):
        title, term, fit = as_label(contrast.name.replace("]-", "]vs")), contrast.name, fits[0]
        place = names.index(term) if term in (names := model.design.names) else len(titles)
        titles.append(title + (str(place) if title in titles else ""))
        if not (tested := np.isfinite([fit["p"] for fit in fits]).all(axis=0)).any():
            warn(f"{name.capitalize()} by {term} can be tested at no vertex.")
            continue
        df = float(np.median(fit["df"][tested]))
        pairs = zip(sample.values, fits, strict=True)
        nulls = [resampler(model, contrast, *pair, covariate) for pair in pairs]
        null: Null = Fisher(nulls) if name == "joint" else nulls[0]
        found = correct(null, clusterer, plan.cluster_threshold, plan.permutations, plan.seed)
        drivers = _drivers(null.evidence, fits, found) if isinstance(null, Fisher) else []
        if name == "joint":
            fit = dict.fromkeys(("estimate", "t", "f"), np.nan * null.statistic)
            fit["fisher"] = null.statistic
        fit["score"], resampling = null.statistic, null.name
        del null, nulls  # before the next is made: it can be as large as the data
        df = round(df, 2) if model.robust else round(df)
        yield MapTest(name, titles[-1], contrast, mask, fit, found, df, resampling, drivers)


def _drivers(evidence: Floats, fits: list[Found], found: Corrected) -> list[str]:
    """Of each cluster, as in ``width + 61%, area - 30%, depth + 9%``."""
    texts = []
    for number in range(1, len(found.sizes) + 1):
        in_cluster = found.clusters == number
        shares = evidence[:, in_cluster].sum(axis=1) / evidence[:, in_cluster].sum()
        signs = [
            {1: " +", -1: " -"}.get(np.sign(np.nansum(fit["t"][in_cluster])), "") for fit in fits
        ]
        texts.append(
            ", ".join(f"{JOINT[k]}{signs[k]} {shares[k]:.0%}" for k in np.argsort(-shares))
        )
    return texts


def on_whole(values: np.ndarray, mask: Mask, outside: float = 0) -> np.ndarray:
    """Give `values` (v,) at the vertices of `mask` as a whole map (n,)."""
    result = np.full(len(mask), outside, values.dtype)
    result[mask] = values
    return result
