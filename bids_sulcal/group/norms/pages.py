"""What the reports show of norms: the centile charts, and a page for each scan."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...mesh.arrays import Ints
from ...outputs.catalogue import column_entry, is_anatomical
from ...outputs.folder import OutputFolder
from ...outputs.group_catalogue import MEAN
from ...report.bundle import Bundle
from ...report.deviation_page import Deviation, Painter, Tally, deviation_page
from ...stats.coding import as_numbers
from ..analysis import Results
from ..cohort.member import Member
from ..report.charts import template_chart
from ..tables.stacks import Layout
from .reference import Placed, along_age
from .scoring import BEYOND, Scored, everywhere

FOLDER, CHARTS = "norms", "figures/desc-centiles_plots.bin.gz"
_SKETCHED = {
    "width_mean": "Mean width",
    "sulcal_depth_mean": "Mean depth",
    "length": "Length",
    "thickness_mean": "Mean thickness",
}
#: In a cohort of over a few scans, only these measures of these tables are charted.
_CHARTED = (*_SKETCHED, "depth_mean", "area", "lgi_mean")
_FEW_SCANS, _MAIN_TABLES = 500, ("seg-hemisphere", "seg-lobes", "seg-sulci")
#: A dot's value is kept in so many steps of its chart's range.
_STEPS, _LARGEST = 4095, 12
_CURVES = (-1.96, -1.2816, -0.6745, 0.0, 0.6745, 1.2816, 1.96)


def charted_columns(layout: Layout, scans: int) -> tuple[list[str], Ints]:
    """Give the measures that are charted, and their places among a table's rows * measures."""
    shown = [m for m in layout.measures if is_anatomical(m)]
    if scans > _FEW_SCANS:
        shown = [m for m in shown if m in _CHARTED and layout.stem in _MAIN_TABLES]
    return shown, np.flatnonzero(np.tile(np.isin(layout.measures, shown), len(layout.keys)))


def encode_charts(
    placed: Placed, tables: list[tuple[Layout, Scored]], charted: dict[str, np.ndarray]
) -> bytes:
    """Give the curves at the usual covariates, with each scan's z and its `charted` values."""
    norms, bundle, size, charts = placed.norms, Bundle(), len(placed.members), []
    ages = as_numbers(placed.table[norms.age]) if norms.age else np.arange(size, dtype=np.float64)
    span = [*norms.ranges.get(norms.age, []), ages.min(), ages.max()]
    grid = np.linspace(min(span), max(span), 25)
    design = along_age(norms, grid)
    for layout, scored in tables:
        shown, places = charted_columns(layout, size)
        if not shown:
            continue
        centiles, entries = scored.centiles[places], layout.entries
        values = charted[layout.stem].T
        least = np.nan_to_num(np.fmin.reduce(values, axis=1))[:, None]
        step = (np.nan_to_num(np.fmax.reduce(values, axis=1))[:, None] - least).clip(1e-30) / _STEPS
        z = scored.z[:, places].T.astype(np.float64)
        charts.append(
            {
                "stem": layout.stem,
                "keys": layout.keys,
                "measures": {m: entries[m].units for m in shown},
                "mean": bundle.floats((design @ centiles.mean).T),
                "sd": bundle.floats(centiles.sd(design).T),
                "shape": bundle.floats(centiles.shape.T),
                "freedom": bundle.floats(centiles.freedom),
                "z": bundle.shorts(np.nan_to_num(np.rint(100 * z) + 10_000)),
                "steps": bundle.shorts(np.nan_to_num(np.rint((values - least) / step))),
                "scale": bundle.floats(np.hstack([least, step]), exact=True),
            }
        )
    about = {
        "age": norms.age or "scan",
        "grid": grid.tolist(),
        "ages": ages.tolist(),
        "curves": _CURVES,
    }
    about |= {
        "scans": [str(m.name) for m in placed.members],
        "reference": placed.reference.tolist(),
    }
    return bundle.encode(about | {"tables": charts})


def add_pages(
    output: OutputFolder,
    placed: Placed,
    tables: list[tuple[Layout, Scored]],
    maps: dict[str, Any],
    results: Results,
) -> None:
    """Add each scan's page, and note its largest z for the cohort's table of scans."""
    painter, methods = Painter(maps["space"].inflated) if maps else None, results.methods[-1]
    sulci = next((table for table in tables if table[0].stem == "seg-sulci"), None)
    sides = template_chart("sulci")
    sketch = Painter({hemi: surface for hemi, (surface, _) in sides.items()}, smooth=False)

    def tally(title: str, z: np.ndarray, rare: float) -> Tally:
        return Tally(title, int(np.isfinite(z).sum()), int((np.abs(z) > BEYOND).sum()), rare)

    def sketched(z: dict[tuple[str, ...], float]) -> bytes:
        maps = {}
        for hemi, (_, atlas) in sides.items():
            names = atlas.names.values()
            scores = [np.nan, *(z.get((name, hemi), z.get((name, MEAN), np.nan)) for name in names)]
            maps[hemi] = np.array(scores)[atlas.labels]
        return sketch(maps)

    def page(row: int, member: Member) -> Iterator[bytes]:
        tallies, largest, pictures = [], [], {}
        for layout, scored in tables:
            z = scored.z[row].reshape(layout.shape) * [
                1 if is_anatomical(m) else np.nan for m in layout.measures
            ]
            tallies.append(tally(layout.stem.removeprefix("seg-"), z, scored.rare))
            top = [
                k for k in np.argsort(-np.abs(z), axis=None)[:_LARGEST] if np.isfinite(z.flat[k])
            ]
            values = layout.read(output, member).ravel()
            usual = scored.centiles[np.array(top, np.int64)].median(placed.design[[row]])[0]
            usual = usual * np.nan if any(group[row] for group in placed.new_groups) else usual
            for k, median in zip(top, usual.tolist(), strict=True):
                (name, hemi), measure = (
                    layout.keys[k // layout.shape[1]],
                    layout.measures[k % layout.shape[1]],
                )
                unit = column_entry(tallies[-1].title, measure).units or ""
                place = tallies[-1].title, name, hemi, measure
                largest.append(Deviation(*place, values[k], median, z.flat[k], unit))
        for measure, title in _SKETCHED.items():
            if sulci and measure in (layout := sulci[0]).measures:
                z = sulci[1].z[row].reshape(layout.shape)[:, layout.measures.index(measure)]
                if np.isfinite(z).any():
                    by_region = dict(zip(layout.keys, z.tolist(), strict=True))
                    pictures[f"{title} of each sulcus, sketched on the template"] = sketched(
                        by_region
                    )
        for name, (scored, mask) in maps.get("scored", {}).items():
            if painter and np.isfinite(scored.z[row]).any():
                tallies.append(tally(f"{name} at vertices", scored.z[row], scored.rare))
                pictures[f"{name.capitalize()} at each vertex"] = painter(
                    dict(maps["space"].split(everywhere(scored.z[row], mask)))
                )
        covariates = {name: cells[row] for name, cells in placed.table.items()}
        outside = [
            n
            for n, (low, high) in placed.norms.ranges.items()
            if not low <= float(covariates[n]) <= high
        ]
        largest.sort(key=lambda deviation: -abs(deviation.z))
        yield deviation_page(
            str(member.name),
            tallies=[tally for tally in tallies if tally.scores],
            largest=largest[:_LARGEST],
            pictures=pictures,
            covariates=covariates,
            outside=outside,
            methods=methods,
            has_report=member.has_report,
        )

    judged = {layout.stem: charted_columns(layout, 1)[1] for layout, _ in tables}
    largest_z = results.notes["LargestZ"] = dict[str, float]()
    for row, member in enumerate(placed.members):
        results.files[f"{FOLDER}/{member.name}.html"] = page(row, member)
        z = np.concatenate(
            [[0], *(scored.z[row, judged[layout.stem]] for layout, scored in tables)]
        )
        largest_z[str(member.name)] = round(float(z[np.nanargmax(np.abs(z))]), 2)
