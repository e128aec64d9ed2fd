"""An atlas of sulci, as it is learnt from examples."""

from dataclasses import dataclass

from ..registration.template import Template
from ..sulci.atlas.expectation import Prior
from ..sulci.atlas.nomenclature import Definition


@dataclass(frozen=True)
class Reference:
    """An example as a `template` to register to, and the RMS `radius` in mm that it really has."""

    template: Template
    radius: float


@dataclass(frozen=True)
class SulcalAtlas:
    """What the user's examples say of some sulci.

    Attributes
    ----------
    name, checksum : what the outputs call it; and of all that it was made from.
    reference : the left hemisphere that scans are registered to; None for fsaverage.
    definitions : of its sulci, by number from 1.
    priors : of those, on the reference's sphere.
    agreement : by name, the leave-one-out Dice in each example that has the sulcus.
    warnings : what was passed over in making it.
    """

    name: str
    checksum: str
    reference: Reference | None
    definitions: dict[int, Definition]
    priors: dict[int, Prior]
    agreement: dict[str, dict[str, float]]
    warnings: list[str]
