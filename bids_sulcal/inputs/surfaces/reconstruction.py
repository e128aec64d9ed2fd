"""A hemisphere's files, read and checked."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from nibabel.affines import apply_affine

from ...errors import InputError
from ...measures.choices import Correction
from ...measures.cortex import CortexParameters
from ...measures.cortex.pairing import (
    around_central,
    brain_length,
    brain_size,
    mend_pair,
    pair_surfaces,
    size_warning,
    thickness_fault,
)
from ...measures.known import Anatomy, Naming
from ...measures.parcellation import NOT_IN_DKT, Parcellation
from ...measures.registration import RegistrationParameters
from ...measures.registration.registered import ON_TEMPLATE, Registered, find_cortex
from ...mesh.arrays import Floats, Mask
from ...mesh.checks import MeshError, closed_surface
from ...mesh.identity import is_same_mesh, mesh_identity
from ...mesh.surface import Surface
from ..config import Config
from ..finding.drawn import sulcus_name
from ..finding.user_maps import UserMap
from ..scans import HemisphereFiles
from ..text import read_head
from .atlases import read_any_atlas
from .decoders import Mesh, decode_mni_transform
from .formats import read_map, read_mask, read_parcellation, read_surface, reading
from .spheres import read_sphere, read_template
from .volumes import read_user_map, to_scanner

_Read = TypeVar("_Read")


def read_anatomy(
    files: HemisphereFiles, hemi: str, config: Config, maps: Sequence[UserMap] = ()
) -> Anatomy:
    """Read a hemisphere. A bad optional file costs a warning and what depends on it."""
    warnings: list[str] = []
    white, pial, stray = read_surfaces(files, warnings)
    length, preset = brain_length(pial), config.preset_for(brain_size(pial))
    config = config.with_preset(preset)
    parameters = config.for_length(length)
    if warning := size_warning(length, config.scale_for(length)):
        warnings.append(f"{files.pial} {warning}")

    def optional(read: Callable[[Path, int], _Read], path: Path | None, cost: str) -> _Read | None:
        return read_optional(lambda file: read(file, len(pial)), path, cost, warnings)

    atlases = {}
    for name, path in files.atlases.items():
        if atlas := optional(
            partial(_read_atlas, hemi=hemi), path, f"the {name} atlas is left out"
        ):
            atlases[name] = atlas.without_empty(NOT_IN_DKT) if name == "dkt" else atlas
    thickness = read_optional(
        partial(_read_thickness, white=white, pial=pial),
        files.thickness,
        "it is not used",
        warnings,
    )
    cost = "the medial wall is found another way"
    cortex = read_optional(partial(_read_cortex, white=white), files.cortex, cost, warnings)
    source = "the cortex label or mask"
    if cortex is None and atlases:
        name = next(iter(atlases))
        cortex, source = atlases[name].labelled, f"the unlabelled part of the {name} atlas"
    registered, notes = (
        Registered(white, pial, hemi, read_template, parameters[RegistrationParameters]),
        [],
    )
    if preset:
        notes.append(f"the parameters are those of the {preset} preset, by the brain's size")
    if cortex is None:
        cortex, source = find_cortex(registered, pial, parameters[CortexParameters])
        if source == ON_TEMPLATE:
            notes.append("the medial wall is placed by the template")
        else:
            outcome = "it is estimated as " + source if not cortex.all() else "none was found"
            warnings.append(f"{files.pial} comes with no label of the medial wall; {outcome}.")

    best = next((name for name in ("destrieux", "dkt", "desikan") if name in atlases), None)
    naming = Naming(atlases[best], f"the {best} atlas") if best else None
    read_carried = partial(read_any_atlas, files=files, registered=registered, hemi=hemi)
    if carried := optional(read_carried, files.template_atlas, "it does not check the names"):
        naming = Naming(carried, "the atlas carried over from fsaverage")
    for name, path in files.user_atlases.items():
        if atlas := optional(read_carried, path, f"the {name} atlas is left out"):
            atlases[name] = atlas
    lgi = optional(read_map, files.lgi, "it is not used")
    anatomy = Anatomy(str(files.pial), hemi, white, pial, cortex & ~stray, source, parameters)
    anatomy = replace(anatomy, thickness=thickness, lgi=lgi, atlases=atlases, naming=naming)
    anatomy = replace(anatomy, preset=preset, are_offsets=files.are_offsets)
    sphere = optional(read_sphere, files.sphere, "it is not used")
    # Only the exports warn of a place that is not known: most runs do not need it.
    affine = read_optional(lambda _: to_scanner(files), files.white, "", [])
    anatomy = replace(anatomy, sphere=sphere, to_scanner=affine)
    user_maps = dict(_read_user_maps(maps, files, anatomy, warnings))
    drawn = _read_drawn(files, white, hemi)
    anatomy = replace(anatomy, corrections=_checked_corrections(files, pial))
    return replace(anatomy, user_maps=user_maps, drawn=drawn, warnings=warnings, notes=notes)


def _checked_corrections(files: HemisphereFiles, pial: Surface) -> tuple[Correction, ...]:
    identity = mesh_identity(pial) if files.corrections else ""
    for correction in files.corrections:
        if correction.vertex >= len(pial) or not is_same_mesh(
            correction.mesh or identity, identity
        ):
            problem = (
                f"was made on another mesh than {files.pial}, so its vertex means nothing there."
            )
            cure = "Correct the scan again, or give --sulci-corrections none."
            raise InputError(correction.source, f"{problem} {cure}")
    return files.corrections


def _read_drawn(files: HemisphereFiles, white: Surface, hemi: str) -> dict[str, Mask]:
    """A bad file fails the scan: its sulci would otherwise pass for absent."""
    drawn: dict[str, Mask] = {}
    for key, path in files.drawn_sulci.items():
        if path.suffix == ".label":
            masks = [(key, read_mask(path, white))]
        else:
            atlas = read_parcellation(path, len(white), hemi=hemi).cortical()
            masks = [(sulcus_name(name), atlas.labels == k) for k, name in atlas.names.items()]
        for name, mask in masks:
            if drawn.setdefault(name, mask) is not mask and key not in files.drawn_earlier:
                raise InputError(path, f"gives the sulcus {name} a second time. Keep one.")
    return drawn


def _read_user_maps(
    maps: Sequence[UserMap], files: HemisphereFiles, anatomy: Anatomy, warnings: list[str]
) -> Iterator[tuple[str, Floats]]:
    for wanted in maps:
        if path := files.user_maps.get(wanted.name):
            values = read_user_map(wanted, files, anatomy)
            size = np.abs(np.nan_to_num(values[anatomy.cortex]))
            if (empty := np.mean(size <= 1e-3 * size.max())) > 0.2 and wanted.is_volume:
                warnings.append(
                    f"{path} is 0 or NaN on {empty:.0%} of hemisphere {anatomy.hemi}. "
                    "Check that it is registered to the scan."
                )
            yield wanted.name, values


def read_surfaces(files: HemisphereFiles, warnings: list[str]) -> tuple[Surface, Surface, Mask]:
    """White and pial, mended if a little is wrong; and the vertices (n,) that are no cortex."""
    names = files.white, files.pial
    white, pial = _read_pair(files)
    try:
        return *pair_surfaces(white, pial, names), np.zeros(len(pial[0]), np.bool_)
    except InputError:
        if not (mended := mend_pair(white, pial, files.is_open)):
            raise
    outer, inner = ((layer, mended.faces) for layer in mended.layers)
    if mended.holes or mended.stray.any():
        warnings.append(
            f"{files.pial} and its white surface were mended: {mended.holes} small holes were "
            f"closed, and {mended.stray.sum()} vertices of stray pieces count as medial wall."
        )
    return *pair_surfaces(inner, outer, names), mended.stray | mended.rim


def _read_pair(files: HemisphereFiles) -> tuple[Mesh, Mesh]:
    """White and pial in the person's own mm, as vertices (n, 3) and faces (f, 3)."""
    if files.separation:
        try:
            central = closed_surface(*read_surface(files.pial))
        except MeshError as error:
            raise InputError(files.pial, f"the surface {error}. Reconstruct it again.") from None
        inner, outer = around_central(central, read_map(files.separation, len(central)))
        return (inner, central.faces), (outer, central.faces)
    white, pial = read_surface(files.white), read_surface(files.pial)
    if not files.to_template:
        return white, pial
    with reading(files.to_template, "an MNI transform"):
        back = np.linalg.inv(decode_mni_transform(read_head(files.to_template)))
    return (apply_affine(back, white[0]), white[1]), (apply_affine(back, pial[0]), pial[1])


def read_optional(
    read: Callable[[Path], _Read], path: Path | None, cost: str, warnings: list[str]
) -> _Read | None:
    """What `read` gives; or None, with a warning that names the `cost`, if the file is bad."""
    try:
        return read(path) if path else None
    except InputError as error:
        warnings.append(f"{error} Until then, {cost}.")
        return None


def _read_atlas(path: Path, n_vertices: int, hemi: str) -> Parcellation:
    atlas = read_parcellation(path, n_vertices, hemi=hemi).cortical()
    _check_covers(path, atlas.labelled)
    return atlas


def _read_thickness(path: Path, white: Surface, pial: Surface) -> Floats:
    if fault := thickness_fault(thickness := read_map(path, len(pial)), white, pial):
        raise InputError(path, f"{fault} Take it from the same reconstruction, in mm.")
    return thickness


def _read_cortex(path: Path, white: Surface) -> Mask:
    cortex = read_mask(path, white)
    _check_covers(path, cortex)
    return cortex


def _check_covers(path: Path, cortex: Mask) -> None:
    if cortex.mean() < 0.5:
        problem = f"marks only {cortex.mean():.0%} of the vertices as cortex."
        raise InputError(path, f"{problem} Take it from the same reconstruction as the surfaces.")
