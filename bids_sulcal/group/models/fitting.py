"""One model, from the gathered cohort to its results."""

import numpy as np

from ...outputs.folder import OutputFolder
from ..analysis import Results
from ..cohort import Member
from ..plan import Plan
from ..shape import Scores
from ..tables.gather import Gathered
from .plots import VIEW, ModelView
from .regional import Tables
from .study import Study
from .vertices import model_vertices


def fit_study(
    output: OutputFolder,
    study: Study,
    gathered: Gathered,
    scored: tuple[list[Member], Scores],
    plan: Plan,
    results: Results,
) -> None:
    """Add all of a study's tests. `scored` holds some scans, and their scores of shape."""
    results.methods.append(_methods(study))
    view = None if plan.no_report else ModelView(study)
    tables, (members, scores) = Tables(study, plan, results, view), scored
    tables.add_all(output, gathered.layouts)
    if scores.values:
        (layout, values), own = scores.as_stack(), {member.name for member in study.members}
        tables.add(layout.stem, layout, values[np.array([m.name in own for m in members])])
    model_vertices(output, study, plan, results)
    if view:
        results.files[VIEW] = view.encode(output, plan.template_dir)


def _methods(study: Study) -> str:
    model, plan = study.model, study.plan
    kind, errors = "linear model", ""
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
        "rate was controlled within each table and term."
    )
