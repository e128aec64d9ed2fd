"""A prepared atlas as a file. Its name holds the program's version, so no other one reads it."""

import io
import json
from dataclasses import asdict

import numpy as np

from ..measures.declaration import Entry
from ..measures.examples.atlas import Reference, SulcalAtlas
from ..measures.registration.template import Template
from ..measures.sulci.atlas.expectation import Prior
from ..measures.sulci.atlas.nomenclature import Definition
from ..mesh.surface import Surface
from .tsv import encode_table

AGREEMENT_COLUMNS = {
    "name": Entry("The sulcus."),
    "n_examples": Entry("Number of hemispheres that have its label."),
    "dice_median": Entry("Median overlap of that label with what the other examples name so."),
    "dice_least": Entry("The least such overlap."),
    "worst_example": Entry("The hemisphere that has it.", text=True),
}
_ARRAYS = ("vertices", "probability", "progress", "aside", "labelled")


def encode_atlas(atlas: SulcalAtlas) -> bytes:
    arrays = {
        f"{k} {name}": getattr(own, name) for k, own in atlas.priors.items() for name in _ARRAYS
    }
    if atlas.reference:
        own = atlas.reference.template
        arrays |= {"white": own.white.vertices, "pial": own.pial.vertices}
        arrays |= {"faces": own.white.faces, "sphere": own.sphere}
    header = {
        "checksum": atlas.checksum,
        "radius": atlas.reference and atlas.reference.radius,
        "sulci": [[k, asdict(own), atlas.priors[k].length] for k, own in atlas.definitions.items()],
        "agreement": atlas.agreement,
        "warnings": atlas.warnings,
    }
    np.savez_compressed(file := io.BytesIO(), header=json.dumps(header), **arrays)
    return file.getvalue()


def decode_atlas(name: str, content: bytes) -> SulcalAtlas:
    arrays = dict(np.load(io.BytesIO(content)))
    header, reference = json.loads(str(arrays["header"])), None
    if header["radius"]:
        white = Surface(arrays["white"], arrays["faces"])
        template = Template(white, Surface(arrays["pial"], white.topology), arrays["sphere"], {})
        reference = Reference(template, header["radius"])
    definitions = {k: Definition(**own) for k, own, _ in header["sulci"]}
    priors = {
        k: Prior(length=length, **{name: arrays[f"{k} {name}"] for name in _ARRAYS})
        for k, _, length in header["sulci"]
    }
    told = header["agreement"], header["warnings"]
    return SulcalAtlas(name, header["checksum"], reference, definitions, priors, *told)


def encode_agreement(atlas: SulcalAtlas) -> bytes:
    """Give the table of each sulcus's leave-one-out agreement."""
    rows = (
        {"name": name, "n_examples": len(dice), "dice_median": float(np.median([*dice.values()]))}
        | {"dice_least": min(dice.values()), "worst_example": min(dice, key=dice.__getitem__)}
        for name, dice in atlas.agreement.items()
    )
    return encode_table(list(AGREEMENT_COLUMNS), rows)
