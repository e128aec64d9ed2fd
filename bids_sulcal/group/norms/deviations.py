"""The norms' files: each table's and each map's scores."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...measures.declaration import REGION_COLUMNS, Entry
from ...mesh.arrays import Floats, Mask
from ...outputs.atomic import encode_json
from ...outputs.catalogue import SCAN_COLUMNS, dictionary
from ...outputs.folder import OutputFolder, read_json
from ...outputs.frames import read_frame
from ...outputs.gifti import encode_arrays
from ...outputs.group_catalogue import KEY_COLUMNS, MEAN
from ...outputs.names import HEMISPHERES
from ...outputs.tsv import MISSING, as_cell, encode_lines, quoted, read_lines, split_cells
from ...stats.formula import label
from ..analysis import Results
from ..cohort.member import Member
from ..cohort.redefinitions import redefined
from ..cohort.state import CohortState
from ..plan import TESTABLE, Plan
from ..tables.long import as_lines, led
from ..tables.maps import Space
from ..tables.stacks import Layout
from .pages import CHARTS, FOLDER, add_pages, charted_columns, encode_charts
from .reference import Placed
from .scoring import Scored, everywhere, score_map, score_table

log = logging.getLogger(__name__)
_MEANING = "As a z score against the norms. Reference people are scored out of sample."


def score_cohort(
    output: OutputFolder, placed: Placed, layouts: list[Layout], plan: Plan, results: Results
) -> None:
    norms, tables, maps = placed.norms, list[tuple[Layout, Scored]](), dict[str, Any]()
    results.details |= {"Norms": norms.formula, "ReferencePeople": norms.people}
    results.details["NormsCoding"] = list(dict.fromkeys(map(str, norms.codings.values())))
    charted = dict[str, np.ndarray]()
    versions = set() if placed.fitting else {member.version for member in placed.members}
    changed = {stem for version in versions for stem in redefined(norms.version, version)}
    for whole in layouts:
        layout = whole.only(plan.chosen_measures) if plan.test_measures else whole
        if not layout.measures:
            continue
        if layout.stem in changed & norms.parts.keys():
            results.warn(
                f"{layout.stem} is not scored: the norms are of version {norms.version}, in which "
                "it was defined otherwise. Measure the reference people again to score it."
            )
            continue
        saved = {key[1] for key in norms.parts.get(layout.stem, {}).get("keys", ())}
        if saved and (MEAN in saved) != (plan.hemispheres == MEAN):
            problem = f"must be {MEAN if MEAN in saved else 'each'}, as when these norms were made."
            raise InputError("--hemispheres", problem)
        log.info("Scoring %s", layout.stem)
        values = layout.stack(output, placed.members, np.float32).reshape(len(placed.members), -1)
        if not (scored := score_table(placed, layout, values)):
            results.warn(f"The norms have no {layout.stem}, so it is not scored.")
            continue
        _add_table(output, placed, layout, scored.z, results)
        if layout.steps == 1:
            tables.append((layout, scored))
            charted[layout.stem] = values[:, charted_columns(layout, len(values))[1]]
    wanted = [name for name in plan.test_maps if name in TESTABLE]
    for name in plan.output_spaces if wanted else ():
        space = Space(output, name, plan)
        found = {
            measure: scored_map
            for measure in wanted
            if (scored_map := score_map(placed, space, measure))
        }
        if lacking := [measure for measure in wanted if measure not in found]:
            results.warn(f"No scores on {name}, for lack of maps or norms: {', '.join(lacking)}.")
        if found:
            _add_maps(placed, space, found, results)
            maps = maps or {"space": space, "scored": found}
    if placed.fitting:
        results.files[f"{FOLDER}/norms.npz"] = norms.encode()
    elif plan.norms_file and (path := output.root / "group" / FOLDER / "norms.npz").exists():
        results.files[f"{FOLDER}/norms.npz"] = path.read_bytes()  # it may be the only copy
    results.methods.append(
        f"Centiles were fitted to {norms.people} reference people, with the mean and log SD by "
        f"{' + '.join(map(label, norms.terms)) or 'a constant'} and a sinh-arcsinh distribution. "
        + ("Reference people were scored by five-fold cross-validation." if placed.fitting else "")
        + (
            "They were adapted to each new site by a shift and a scale from its controls."
            if placed.new_groups
            else ""
        )
    )
    if not plan.no_report:
        results.files[CHARTS] = encode_charts(placed, tables, charted)
        add_pages(output, placed, tables, maps, results)


def _add_table(
    output: OutputFolder, placed: Placed, layout: Layout, z: np.ndarray, results: Results
) -> None:
    lead = REGION_COLUMNS if layout.steps == 1 else {c: KEY_COLUMNS[c] for c in layout.key_columns}
    columns = SCAN_COLUMNS | lead | dict.fromkeys(layout.measures, Entry(_MEANING))
    places = {key: place for place, key in enumerate(layout.keys)}
    means = {k: [MISSING, quoted(as_cell(k[0])), MEAN] for k in layout.keys if k[1] == MEAN}
    # A z has few enough values for a table of their texts.
    texts = np.array([MISSING, *(f"{k / 100:.2f}" for k in range(-9900, 9901))], object)
    heads = np.array(
        [
            encode_lines([[*map(as_cell, key), str(k + 1)]]).decode()[:-1]
            for key in layout.keys
            for k in range(layout.steps)
        ],
        object,
    )

    def lines() -> Iterator[bytes]:
        yield encode_lines([list(columns)])
        for member, scores in zip(placed.members, z, strict=True):
            if layout.ending not in member.files:
                continue
            codes = (
                np.nan_to_num(np.rint(100 * scores.astype(np.float32)) + 9901)
                .astype(np.int64)
                .reshape(layout.shape)
            )
            if layout.steps == 1:
                theirs = read_lines(output.read(member.name, layout.ending))[1]
                leads = {
                    tuple(split_cells(line, 3)[1:3]): line.split("\t", 3)[:3] for line in theirs
                }
                leads = means or {key: lead for key, lead in leads.items() if key in places}
                rows = np.array([places[key] for key in leads], np.int64)
                first = np.array(["\t".join(lead) for lead in leads.values()], object)
            else:
                first = heads[rows := np.flatnonzero(codes.any(axis=1))]
            yield led(
                member,
                as_lines(map("\t".join, np.column_stack([first, texts[codes[rows]]]).tolist())),
            )

    results.add(
        f"{FOLDER}/{layout.stem}_scores.tsv",
        lines(),
        {"Description": _MEANING, **dictionary(columns)},
    )


def _add_maps(
    placed: Placed, space: Space, found: dict[str, tuple[Scored, Mask]], results: Results
) -> None:
    """One file for each scan and hemisphere holds all its maps, and all share a sidecar."""

    def content(row: int, hemi: str) -> Iterator[bytes]:
        sides = {
            name: dict(space.split(everywhere(scored.z[row], mask)))
            for name, (scored, mask) in found.items()
        }
        yield encode_arrays({name: side[hemi] for name, side in sides.items()}, hemi)

    sidecar = {
        "Description": f"{_MEANING} NaN where there is none.",
        "Maps": list(found),
        "FWHM": placed.norms.fwhm,
    }
    results.files[f"{FOLDER}/maps/space-{space.space}_scores.json"] = encode_json(
        sidecar | results.details
    )
    for row, member in enumerate(placed.members):
        for hemi in (
            HEMISPHERES
            if any(np.isfinite(scored.z[row]).any() for scored, _ in found.values())
            else ()
        ):
            results.files[
                f"{FOLDER}/maps/{member.name}_hemi-{hemi}_space-{space.space}_scores.func.gii"
            ] = content(row, hemi)


def saved_scores(folder: Path, layout: Layout, members: list[Member], state: CohortState) -> Floats:
    """The z (scans, rows, measures) that norms gave these results and covariates; else NaN."""
    shape, path = (len(members), *layout.shape), f"{FOLDER}/{layout.stem}_scores.tsv"
    record = read_json(folder / "norms.json")
    if state.holds(record) and path in record["Files"] and (folder / path).is_file():
        rows = read_frame(folder / path, ["scan", "name", "hemi", *layout.measures])
        wanted = pd.MultiIndex.from_tuples(
            [(str(m.name), *key) for m in members for key in layout.keys]
        )
        found = rows.set_index(["scan", "name", "hemi"]).reindex(wanted, columns=layout.measures)
        return np.asarray(found.to_numpy(np.float64).reshape(shape))
    return np.broadcast_to(np.nan, shape)  # takes no memory
