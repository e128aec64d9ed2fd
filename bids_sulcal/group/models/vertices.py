"""Which maps are tested at the vertices of which templates, and among which scans."""

import logging
from collections.abc import Iterator
from typing import Any

from ...errors import InputError
from ...measures.thickness import THICKNESS
from ...outputs.folder import OutputFolder
from ...outputs.group_catalogue import CLUSTER_COLUMNS
from ..analysis import Results
from ..cohort.member import name_some
from ..plan import TESTABLE, Plan
from ..tables.maps import Space, has_map
from .study import Study
from .vertex_files import MapFiles, cluster_rows, show_test
from .vertex_fits import fit_sample, parts_of, read_sample, tested_contrasts

log = logging.getLogger(__name__)


def model_vertices(output: OutputFolder, study: Study, plan: Plan, results: Results) -> None:
    """Add the maps and clusters of each space, or a warning that says why there are none."""
    for space in plan.output_spaces if plan.test_maps and tested_contrasts(study) else ():
        studies = {name: _with_map(study, space, name, plan, results) for name in plan.test_maps}
        if usable := {name: study for name, study in studies.items() if study}:
            rows = list(_test_maps(Space(output, space, plan), study, usable, plan, results))
            description = "Every cluster, whether significant or not."
            results.add_table(f"space-{space}_clusters.tsv", description, CLUSTER_COLUMNS, rows)
            results.methods.append(_methods(space, plan))


def _test_maps(
    template: Space, everyone: Study, studies: dict[str, Study], plan: Plan, results: Results
) -> Iterator[dict[str, Any]]:
    """Fit, write and show each map among the scans that have it; yield the rows of clusters."""
    warnings: list[str] = []
    atlases = {"sulci": template.usual_sulci(everyone.members), "regions": template.gyri(warnings)}
    for warning in warnings:
        results.warn(warning)
    for name, study in studies.items():
        log.info("Testing %s on %s, with %d resamples", name, template.space, plan.permutations)
        if not (sample := read_sample(template, study, name, plan)):
            results.warn(
                f"{name.capitalize()} is not tested: the scans have it at no common vertex."
            )
            continue
        (files := MapFiles(template, sample, plan, results)).add_sample()
        for test in fit_sample(sample, template.surface, study, plan, results.warn):
            files.add_test(test)
            rows = list(cluster_rows(test, template, atlases))
            show_test(test, rows, template, plan, results)
            yield from rows
        del sample, files  # before the next is read


def _with_map(study: Study, space: str, name: str, plan: Plan, results: Results) -> Study | None:
    """The study among the scans that have the map; None if it cannot be tested."""
    needed = {TESTABLE[part] for part in parts_of(name)} | {
        *([THICKNESS] if plan.thickness_covariate else [])
    }
    members = [m for m in study.members if all(has_map(m, space, ending) for ending in needed)]
    untested = f"{name.capitalize()} is not tested on {space}:"
    if not members:
        results.warn(f"{untested} no scan has its maps there for both hemispheres.")
        return None
    if not study.model.robust and len({m.name.subject for m in members}) < len(members):
        cure = "Use --errors robust, or choose one scan of each with --session-label."
        results.warn(f"{untested} repeated scans of a person cannot be permuted freely. {cure}")
        return None
    having = {member.name for member in members}
    if lacking := [member for member in study.members if member.name not in having]:
        results.warn(
            f"Left out of the test of {name} on {space}, for lack of maps: {name_some(lacking)}."
        )
    try:
        subset = study.among(members)
    except InputError as error:
        results.warn(f"{untested} among the scans that have it, {error}")
        return None
    if plan.thickness_covariate and len(members) < len(subset.model.design.names) + 2:
        results.warn(f"{untested} there are too few scans for a further covariate.")
        return None
    return subset


def _methods(space: str, plan: Plan) -> str:
    adjusted = ", with its thickness as a covariate" if plan.thickness_covariate else ""
    text = (
        f"Maps were resampled to {space}, smoothed at {plan.fwhm:g} mm FWHM (width within the "
        f"sulci only) and fitted at each vertex{adjusted}."
    )
    method = "Freedman-Lane permutations"
    if plan.errors == "robust":
        method = f"wild bootstrap resamples of {'families' if plan.related_by else 'people'}"
    text += (
        " Width, depth and area were also tested jointly, by Fisher's non-parametric combination."
        if "joint" in plan.test_maps
        else ""
    )
    return text + (
        (
            f" Peaks, and the areas of clusters formed at two-sided p < {plan.cluster_threshold:g},"
            f" were corrected over both hemispheres by {plan.permutations:,} {method}."
        )
        if plan.permutations
        else ""
    )
