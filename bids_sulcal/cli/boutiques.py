"""The Boutiques descriptor: ``python -m bids_sulcal.cli.boutiques > boutiques.json``."""

import json
import math
from argparse import SUPPRESS, Action
from pathlib import Path
from typing import Any

from ..version import NAME, __version__
from .arguments import Number, build_parser
from .machine import DISCARDED
from .slurm import GB_PER_CPU, SECONDS_PER_HEMISPHERE

#: The names that the BIDS execution specification (BEP027) reserves.
_RESERVED = {
    "bids_dir": "InputDataset",
    "output_dir": "OutputLocation",
    "participant_label": "SubjectLabel",
    "version": "ToolVersion",
}


def descriptor() -> dict[str, Any]:
    """From the argument parser."""
    parser = build_parser()
    inputs = [_input(action) for action in parser._actions if action.help != SUPPRESS]
    inputs.sort(key=lambda entry: entry["optional"])
    results = {"id": "Results", "name": "results", "path-template": "[OutputLocation]"}
    return {
        "name": NAME,
        "description": parser.description,
        "tool-version": __version__,
        "schema-version": "0.5",
        "author": f"The {NAME} developers",
        "command-line": " ".join([NAME, *(entry["value-key"] for entry in inputs)]),
        "container-image": {
            "type": "docker",
            "image": f"{NAME}:{__version__}",
            "entrypoint": True,
        },
        "environment-variables": [{"name": DISCARDED, "value": "1"}],
        "inputs": inputs,
        "output-files": [results | {"description": "A BIDS derivative dataset.", "optional": True}],
        "suggested-resources": {
            "cpu-cores": 2,
            "ram": math.ceil(2 * GB_PER_CPU),
            "walltime-estimate": SECONDS_PER_HEMISPHERE,
        },
        "error-codes": [
            {"code": 1, "description": "Some scans failed; the others are complete."},
            {"code": 2, "description": "Wrong usage, or nothing to do."},
        ],
        "tags": {"domain": ["neuroinformatics", "mri"], "application-type": "bids"},
    }


def _input(action: Action) -> dict[str, Any]:
    name = _RESERVED.get(action.dest) or action.dest.title().replace("_", "")
    entry: dict[str, Any] = {
        "id": name,
        "name": action.dest.replace("_", " "),
        "description": (action.help or "") % vars(action),
        "type": "String",
        "value-key": f"[{name}]",
        "optional": bool(action.option_strings),
    }
    if action.option_strings:
        entry["command-line-flag"] = next(s for s in action.option_strings if s.startswith("--"))
    if action.nargs == 0:
        entry["type"] = "Flag"
    elif action.type is Path and action.dest != "output_dir":  # a File must exist
        entry["type"] = "File"
    elif isinstance(kind := action.type, Number):
        entry |= {"type": "Number", "integer": kind.whole, "minimum": kind.least}
        entry |= {"maximum": kind.most} if kind.most < math.inf else {}
    if action.nargs == "+":
        entry["list"] = True
    if action.choices:
        entry["value-choices"] = list(action.choices)
    return entry


if __name__ == "__main__":
    print(json.dumps(descriptor(), indent=2))
