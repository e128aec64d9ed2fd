"""One model, from the gathered cohort to its results."""

import logging

import numpy as np

from ...outputs.folder import OutputFolder
from ..analysis import Results
from ..cohort.member import Member
from ..plan import Plan
from ..shape.components import Scores
from ..tables.stacks import Layout
from .paper import add_for_paper
from .plots import VIEW, ModelView
from .regional import Tables
from .study import Study
from .vertices import model_vertices

log = logging.getLogger(__name__)
_MANY_TESTS = 1000


def fit_study(
    output: OutputFolder,
    study: Study,
    layouts: list[Layout],
    scored: tuple[list[Member], Scores],
    plan: Plan,
    results: Results,
) -> None:
    """Add all of a study's tests. `scored` holds some scans, and their scores of shape."""
    results.methods.append(_methods(study))
    view = None if plan.no_report else ModelView(study)
    tables, (members, scores) = Tables(study, plan, results, view), scored
    tables.add_all(output, layouts)
    if scores.values:
        (layout, values), modelled = scores.as_stack(), {member.name for member in study.members}
        tables.add(layout.stem, layout, values[np.array([m.name in modelled for m in members])])
    add_for_paper(study, tables.fitted, plan, results)
    results.notes["Tests"] = total = sum(tables.counts)
    if total >= _MANY_TESTS:
        log.info(
            "That was %s tests in %d tables. For a few, name your sulci with --test-regions, and "
            "add --test-measures core --hemispheres mean.",
            f"{total:,}",
            len(tables.counts),
        )
    model_vertices(output, study, plan, results)
    if view:
        results.files[VIEW] = view.encode(output, plan.template_dir)


def _methods(study: Study) -> str:
    model, plan = study.model, study.plan
    kind, errors = "linear model", ""
    skew = ", on p-values that allow for skewness by Hall's transformation" if model.robust else ""
    if model.robust:
        blocks = (
            f"{model.blocks.count} values of {plan.related_by}" if plan.related_by else "people"
        )
        sandwich = "HC2 sandwich" if model.blocks.single else f"CR2 sandwich over {blocks}"
        errors = f" Errors are those of the {sandwich}, with Bell-McCaffrey degrees of freedom."
    elif not model.people.single:
        kind = "linear mixed model with a random intercept for each person"
    return (
        f"Each measure was fitted with a {kind} ({study.formula}) in {len(study.members)} scans of "
        f"{model.people.count} people, leaving out those that lack it.{errors} The false discovery "
        f"rate was controlled within each table and term{skew}."
    )
