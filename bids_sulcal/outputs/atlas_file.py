"""An atlas of sulci as a file: ours, or one that is prepared from the user's examples.

The name of a prepared one holds the program's version, so no other version reads it.
"""

import io
import json
from dataclasses import asdict
from typing import Any

import numpy as np

from ..measures.declaration import Entry
from ..measures.registration.template import Template
from ..measures.sulci.atlas.atlas import Reference, SulcalAtlas
from ..measures.sulci.atlas.nomenclature import Definition, Division
from ..measures.sulci.atlas.priors import Density, Prior
from ..mesh.surface import Surface
from .tsv import encode_table

AGREEMENT_COLUMNS = {
    "name": Entry("The sulcus."),
    "n_examples": Entry("Number of hemispheres that have its label."),
    "dice_median": Entry("Median overlap of that label with what the other examples name so."),
    "dice_least": Entry("The least such overlap."),
    "worst_example": Entry("The hemisphere that has it.", text=True),
}


def encode_atlas(atlas: SulcalAtlas) -> bytes:
    densities = [prior.density.values.ravel() for prior in atlas.priors]
    arrays: dict[str, Any] = {"densities": np.concatenate(densities)}
    if atlas.reference:
        template = atlas.reference.template
        arrays |= {"white": template.white.vertices, "pial": template.pial.vertices}
        arrays |= {"faces": template.white.faces, "sphere": template.sphere}
    header = {
        "sulci": [[number, asdict(sulcus)] for number, sulcus in atlas.definitions.items()],
        "priors": [
            [prior.sulcus, prior.label, prior.density.corner.tolist(), prior.density.values.shape]
            for prior in atlas.priors
        ],
        "courses": [[number, course.tolist()] for number, course in atlas.courses.items()],
        "alignment": atlas.alignment,
        "divisions": [asdict(division) for division in atlas.divisions],
        "labels": list(atlas.labels.items()),
        "radius": atlas.reference and atlas.reference.radius,
        "checksum": atlas.checksum,
        "agreement": atlas.agreement,
        "warnings": atlas.warnings,
    }
    np.savez_compressed(file := io.BytesIO(), header=json.dumps(header).encode(), **arrays)
    return file.getvalue()


def decode_atlas(name: str, content: bytes) -> SulcalAtlas:
    arrays = dict(np.load(io.BytesIO(content)))
    header, reference = json.loads(arrays["header"].item()), None
    if header["radius"]:
        white = Surface(arrays["white"], arrays["faces"])
        template = Template(white, Surface(arrays["pial"], white.topology), arrays["sphere"], {})
        reference = Reference(template, header["radius"])
    priors, rest = [], arrays["densities"]
    for sulcus, label, corner, shape in header["priors"]:
        values, rest = np.split(rest, [np.prod(shape)])
        priors.append(Prior(sulcus, label, Density(np.array(corner), values.reshape(shape))))
    return SulcalAtlas(
        name,
        {number: Definition(**sulcus) for number, sulcus in header["sulci"]},
        priors,
        {number: np.array(course) for number, course in header["courses"]},
        header["alignment"],
        tuple(Division(**division) for division in header["divisions"]),
        dict(header["labels"]),
        reference,
        *(header[key] for key in ("checksum", "agreement", "warnings")),
    )


def encode_agreement(atlas: SulcalAtlas) -> bytes:
    """Give the table of each sulcus's leave-one-out agreement."""
    rows = (
        {"name": name, "n_examples": len(dice), "dice_median": float(np.median([*dice.values()]))}
        | {"dice_least": min(dice.values()), "worst_example": min(dice, key=dice.__getitem__)}
        for name, dice in atlas.agreement.items()
    )
    return encode_table(list(AGREEMENT_COLUMNS), rows)
