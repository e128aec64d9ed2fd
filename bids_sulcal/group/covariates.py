"""A covariate's value for each scan."""

import difflib

from ..errors import InputError
from ..inputs.aseg import VOLUMES, read_volumes
from ..outputs.tsv import MISSING
from .cohort import Member


def column_of(
    name: str, members: list[Member], scores: dict[str, list[str]], option: str = "--model"
) -> list[str]:
    if name in scores:
        return scores[name]
    if any(name in member.covariates for member in members):
        return [member.covariates.get(name, MISSING) for member in members]
    if name in VOLUMES:
        return [read_volumes(member.aseg).get(name, MISSING) for member in members]
    if name == "session_id":
        return [member.name.identifiers[name] or MISSING for member in members]
    known = [
        *dict.fromkeys(c for member in members for c in member.covariates),
        *VOLUMES,
        "session_id",
    ]
    spellings = {column.lower(): column for column in (*known, *scores)}
    near = [
        f"Did you mean {spellings[c]}?" for c in difflib.get_close_matches(name.lower(), spellings)
    ]
    hint = [*near, f"There are: {', '.join(known)}."][0]
    problem = f"{name} is no column of participants.tsv, a sessions file or --covariates."
    raise InputError(option, f"{problem} {hint}")
