"""What group.html shows of a cohort."""

import gzip
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from ...folders import entries as list_folder
from ...measures.profiles import ACROSS
from ...measures.profiles.crossing import DEPTH_PATH
from ...measures.sulci.atlas.nomenclature import BRAINVISA, qualified
from ...outputs.atomic import locked, write
from ...outputs.catalogue import is_anatomical
from ...outputs.folder import COHORT_SCRIPT, REVIEW, OutputFolder, read_json
from ...report.content import rounded
from ...report.page import fill
from ...stats.moments import Moments
from ..analysis import NAMED_MODELS
from ..cohort.member import Member
from ..cohort.state import CohortState
from ..models.plots import VIEW
from ..norms.pages import CHARTS
from ..tables.flags import SCREENED, Flags
from ..tables.gather import Gathered
from ..tables.stacks import Layout

_MOST_LISTED = 1000


def group_page(
    folder: Path,
    cohort: list[Member],
    gathered: Gathered,
    flags: Flags,
    state: CohortState,
    warnings: list[str],
    left_out: str,
) -> bytes:
    """The page, with the analyses that `folder` holds. `state` tells which are up to date."""
    done = [member for member in cohort if member.status == "done"]
    flagged = [row for row in flags.qc if row["flagged"]]
    tables, values = _distributions(gathered, flags)
    norms = _norms(folder, state)
    data = _scan_list(done, flags, norms) | {
        "tables": tables,
        "profiles": {layout.stem: _bands(layout, moments) for layout, moments in gathered.profiles},
    }
    return fill(
        "group.html",
        title="Group report",
        data=data,
        values=values,
        warnings=warnings,
        people=len({member.name.subject for member in done}),
        flagged=sorted(flagged, key=lambda row: -abs(row["max_z"] or 0)),
        absent=sorted(
            (m for m in cohort if m.status != "done"), key=lambda m: m.status == "missing"
        ),
        reports={str(member.name) for member in done if member.has_report},
        most=_MOST_LISTED,
        models=_models(folder, state),
        norms=norms,
        left_out=left_out,
        analyses={
            name: analysis
            for name in ("reliability", "shape")
            if (analysis := _analysis(folder, name, state))
        },
    )


def _scan_list(done: list[Member], flags: Flags, norms: dict[str, Any]) -> dict[str, Any]:
    """What the pages sort scans by, and say of each."""
    scored = None if norms.get("outdated", True) else norms.get("LargestZ")
    return {
        "scans": [str(member.name) for member in done],
        "reports": [int(member.has_report) for member in done],
        "flagged": [row["flagged"] for row in flags.qc],
        "largest": rounded((math.nan if r["max_z"] is None else r["max_z"] for r in flags.qc), 3),
        "normed": scored and [scored.get(str(member.name)) for member in done],
        "leftOut": {k: row["left_out"] for k, row in enumerate(flags.qc) if row["left_out"]},
    }


def write_cohort_script(
    output: OutputFolder, done: list[Member], flags: Flags, state: CohortState
) -> None:
    """Tell the pages of single scans, which are written earlier, what this run has found."""
    norms = _analysis(output.root / "group", "norms", state)
    content = _scan_list(done, flags, norms) | {
        "reasons": {k: row["reasons"] for k, row in enumerate(flags.qc) if row["flagged"]},
        "normsOutdated": norms.get("outdated", False),
    }
    with locked(output.root / REVIEW):
        write(output.root / COHORT_SCRIPT, f"receiveCohort({json.dumps(content)});\n".encode())


def _distributions(gathered: Gathered, flags: Flags) -> tuple[dict[str, Any], bytes]:
    """Where each measure's values lie among all, and those as gzipped single precision."""
    tables: dict[str, Any] = {}
    columns: list[np.ndarray] = []
    for seg, (layout, values) in gathered.stacks.items():
        if seg == BRAINVISA:  # kept for the review page alone
            continue
        for row, place in np.ndindex(layout.shape):
            (name, hemi), measure = layout.keys[row], layout.measures[place]
            if (is_anatomical(measure) or measure in SCREENED) and np.isfinite(
                values[:, row, place]
            ).any():
                entry = layout.entries[measure]
                title = name if seg == "hemisphere" else qualified(seg, name)
                plot: dict[str, Any] = {
                    "unit": entry.units,
                    "meaning": entry.description,
                    "sides": {},
                }
                plot = tables.setdefault(title, {}).setdefault(measure, plot)
                outliers = flags.outliers[:, row, place] if seg == "hemisphere" else np.empty(0)
                plot["sides"][hemi] = len(columns), np.flatnonzero(np.isfinite(outliers)).tolist()
                columns.append(values[:, row, place])
    # Four digits are all that a plot shows, and the rest would not compress.
    bits = (np.array(columns, "<f4").view("<u4") + np.uint32(0x80)) & np.uint32(0xFFFFFF00)
    return tables, gzip.compress(bits.tobytes(), 4, mtime=0)


def _bands(layout: Layout, moments: Moments) -> dict[str, Any]:
    """By sulcus and measure: each line's hemisphere and bank, its mean and its margin."""
    found = {k: v.reshape(len(layout.keys), layout.steps, -1) for k, v in moments.means().items()}
    entries = layout.entries
    bands: dict[str, Any] = {}
    skipped = ("distance", "depth", "area") if layout.ending == ACROSS else ()
    for row, (name, hemi, *path) in enumerate(layout.keys):
        for place, measure in enumerate(layout.measures):
            mean, high, n = (found[part][row, :, place] for part in ("mean", "ci_high", "n"))
            mean = np.where(2 * n >= n.max(), mean, np.nan)  # a few people would set the scale
            if path != [DEPTH_PATH] and measure not in skipped and np.isfinite(mean).any():
                plot: dict[str, Any] = {"unit": entries[measure].units, "lines": []}
                plot = bands.setdefault(name, {}).setdefault(measure, plot)
                plot["lines"].append((hemi, "".join(path), rounded(mean), rounded(high - mean)))
    return bands


def outdated_analyses(folder: Path, state: CohortState) -> list[Path]:
    """Give the records in `folder` of the analyses that no longer hold."""
    paths = [
        folder / f"{name}.json" for name in ("model", "norms", "reliability", "shape", "analysis")
    ]
    paths += sorted(folder.glob(f"{NAMED_MODELS}/*/model.json"))
    return [path for path in paths if (record := read_json(path)) and not state.holds(record)]


def _models(folder: Path, state: CohortState) -> dict[str, Any]:
    """By the id of their section, the latest first."""
    names, models = list_folder(folder / NAMED_MODELS), {}
    places = {"": folder} | {name: folder / NAMED_MODELS / name for name in sorted(names)}
    records = {name: place / "model.json" for name, place in places.items()}
    written = {name: path.stat().st_mtime_ns for name, path in records.items() if path.is_file()}
    for name in sorted(written, key=lambda name: -written[name]):
        if model := _analysis(places[name], "model", state):
            model["title"] = f"Model {name}".strip()
            model["folder"] = places[name].relative_to(folder.parent).as_posix()
            if VIEW in model["Files"] and (places[name] / VIEW).is_file():
                model["view"] = (places[name] / VIEW).read_bytes()
                model["Findings"] = [finding for finding in model["Findings"] if finding["figure"]]
            models[f"model-{name}" if name else "model"] = model
    return models


def _norms(folder: Path, state: CohortState) -> dict[str, Any]:
    if norms := _analysis(folder, "norms", state):
        drawn = CHARTS in norms["Files"] and (folder / CHARTS).is_file()
        norms |= {
            "title": f"Norms: {norms['Norms']}",
            "charts": (folder / CHARTS).read_bytes() if drawn else b"",
        }
    return norms


def _analysis(folder: Path, name: str, state: CohortState) -> dict[str, Any]:
    if not (record := read_json(folder / f"{name}.json")):
        return {}
    for finding in record["Findings"]:
        path = folder / "figures" / Path(finding["figure"]).name
        finding["figure"] = path.read_bytes() if path.is_file() else b""
    return record | {
        "title": name.capitalize(),
        "outdated": not state.holds(record),
        "view": b"",
    }
