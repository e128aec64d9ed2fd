"""An atlas of sulci from its files, with how well each example is named by the others."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError, some
from ..hemisphere import LazyHemisphere
from ..inputs.config import Config
from ..inputs.finding.examples import AtlasSource, ExampleFiles
from ..inputs.surfaces.formats import read_probabilities
from ..inputs.surfaces.reconstruction import read_anatomy
from ..inputs.surfaces.spheres import read_our_atlas, read_template
from ..measures.examples.checking import coinciding, dice_with_drawn, is_scattered, strays
from ..measures.examples.learning import Example, carry_example, carry_maps, learn_atlas
from ..measures.examples.reference import as_reference
from ..measures.examples.transfer import place_by_atlas, register_to
from ..measures.known import Anatomy
from ..measures.registration.registered import Registered
from ..measures.registration.template import Template
from ..measures.registration.warping import register
from ..measures.registry import default_parameters
from ..measures.sulci.atlas.atlas import Reference, SulcalAtlas
from ..measures.sulci.costs import Costs
from ..measures.sulci.folding.climbing import Floors
from ..measures.sulci.naming.placing import place
from ..mesh.arrays import Floats

#: With fewer examples, leaving one out says too little.
FEWEST_TO_TEST = 3
#: Under this Dice, a sulcus is not to be trusted; and an example is probably mislabelled.
_POOR, _AMISS = 0.5, 0.25
_FEWEST_VERTICES = 3


def make_atlas(source: AtlasSource, config: Config) -> SulcalAtlas:
    """Learn an atlas from its `source`. Examples are read one at a time, to bound the memory."""
    warnings, reference = list(source.warnings), None
    if source.maps:
        examples = list(_from_maps(source, warnings))
    else:
        reference, examples = _from_examples(source, config, warnings)
    names = sorted({name for example in examples for name in example.sulci})
    if not names or "none" in names:
        problem = "has a sulcus called none. Rename it." if names else "has no label on a fold."
        raise InputError(source.folder, problem)
    source.stated.check(names)
    for name in names if source.examples else ():
        odd, count = strays(examples, name), sum(name in example.sulci for example in examples)
        where = some([source.examples[k] for k in odd])
        if len(odd) == count:
            problem = f"has {name} in quite different places in {where}. Check those labels."
            raise InputError(source.folder, problem)
        for k in odd:
            del examples[k].sulci[name]
        warnings += (
            [f"The label of {name} in {where} is far from the others, and unused."] if odd else []
        )

    def learnt(chosen: list[Example]) -> SulcalAtlas:
        atlas = learn_atlas(source.name, chosen, names, source.stated.sulci)
        return replace(
            atlas,
            divisions=source.stated.divisions,
            reference=reference,
            checksum=source.checksum,
            warnings=warnings,
        )

    agreement = defaultdict[str, dict[str, float]](dict)
    for k, files in enumerate(source.examples if len(source.examples) >= FEWEST_TO_TEST else ()):
        known, others = _read(files, config), learnt(examples[:k] + examples[k + 1 :])
        dice = dice_with_drawn(known, place_by_atlas(known, others)[0], others)
        for name in examples[k].sulci:
            agreement[name][str(files)] = dice.get(name, 0.0)
    warnings += _doubts(agreement)
    return replace(learnt(examples), agreement=dict(sorted(agreement.items())))


def _doubts(agreement: dict[str, dict[str, float]]) -> Iterator[str]:
    usual = {name: np.median([*by_example.values()]) for name, by_example in agreement.items()}
    if poor := sorted(name for name, dice in usual.items() if dice < _POOR):
        yield (
            f"The examples name each other's {some(poor)} with a Dice under {_POOR}. "
            "Review those sulci in every scan, or add examples."
        )
    for name, dices in agreement.items():
        if usual[name] >= _POOR and (odd := [k for k, dice in dices.items() if dice < _AMISS]):
            yield f"The label of {name} in {some(odd)} is not where the others put it. Check it."


def _template(reference: Reference | None) -> Template:
    return reference.template if reference else read_template("L")


def _read(example: ExampleFiles, config: Config) -> LazyHemisphere:
    return LazyHemisphere(read_anatomy(example.files, example.hemi, config), lambda _: None)


def _from_examples(
    source: AtlasSource, config: Config, warnings: list[str], first: ExampleFiles | None = None
) -> tuple[Reference | None, list[Example]]:
    """On fsaverage, the better reference; or else on the `first` example that it does not fit."""
    reference, examples, unused = None, list[Example](), list[str]()
    if first:
        known = _read(first, config)
        reference = as_reference(known.white, known.pial, first.hemi, read_template("L"))
    for files in source.examples:
        known = _read(files, config)
        if not first and not known[Registered].is_human:
            del known
            return _from_examples(source, config, warnings, files)
        if doubt := (found := register_to(known, reference)).doubt:
            beside = f" beside {first}" if first else ""
            problem = f"{doubt}, so it cannot be an example{beside}. Mend it, or take it out."
            raise InputError(files.files.pial, problem)
        labels = {
            name: np.flatnonzero(mask) for name, mask in known.anatomy.drawn.items() if mask.any()
        }
        _check_apart(files.files.pial, {k: known.anatomy.drawn[k] for k in labels})
        for name in labels:
            if is_scattered(known.white, known.anatomy.drawn[name]):
                raise _not_of(files.files.drawn_sulci.get(name, files.scan), files.files.white)
        features, given = known[Floors].features, (found.registration, _template(reference))
        places = place(features, *given, found.missing, Costs.close_alignment).places
        examples.append(
            carry_example(features, labels, places, None if first else read_our_atlas())
        )
        if flat := sorted(labels.keys() - examples[-1].sulci.keys()):
            if 2 * len(flat) > len(labels):
                problem = f"has no fold under its labels of {some(flat)}."
                raise InputError(files.files.pial, f"{problem} Are they of these surfaces?")
            unused.append(f"{files} has no fold under its label of {some(flat)}, which is unused.")
    warnings += unused
    return reference, examples


def _check_apart(source: Path, maps: Mapping[str, np.ndarray]) -> None:
    """Refuse versions of one sulcus, which would be rivals, and each read as absent."""
    if pairs := coinciding(maps):
        names = some([" and ".join(pair) for pair in pairs], 5)
        problem = f"has labels that lie on one another, as versions of one sulcus do: {names}."
        raise InputError(source, f"{problem} Keep one of each.")


def _not_of(label: Path | str, mesh: Path | str) -> InputError:
    return InputError(label, f"falls apart on {mesh}, so it was not drawn on that mesh.")


def _from_maps(source: AtlasSource, warnings: list[str]) -> Iterator[Example]:
    """Each side of fsaverage5 is one example, whose labels are probabilities."""
    for hemi in sorted({hemi for hemi, _, _ in source.maps}):
        template, maps = read_template(hemi), defaultdict[str, list[Floats]](list)
        for name, path in ((name, path) for side, name, path in source.maps if side == hemi):
            values = read_probabilities(path, len(template.white))
            if np.count_nonzero(values) < _FEWEST_VERTICES:
                warnings.append(
                    f"{path} is almost empty, as a threshold can leave one, and unused."
                )
                continue
            if is_scattered(template.white, values > 0):
                raise _not_of(path, "fsaverage")
            maps[name].append(values)
        if not maps:
            continue
        means = {name: np.mean(versions, axis=0) for name, versions in maps.items()}
        _check_apart(source.folder, means)
        cortex = np.ones(len(template.white), np.bool_)
        anatomy = Anatomy(
            "fsaverage", hemi, template.white, template.pial, cortex, "", default_parameters()
        )
        features, left = (
            LazyHemisphere(anatomy, lambda _: None)[Floors].features,
            read_template("L"),
        )
        given = register(template.white, left, template.pial), left, ~cortex
        places = (
            template.pial.vertices
            if hemi == "L"
            else place(features, *given, Costs.close_alignment).places
        )
        yield carry_maps(features, means, places, read_our_atlas())
