"""The regions of a table on a surface, for the report to colour."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import nibabel as nib
import numpy as np

from ...errors import InputError
from ...inputs.surfaces.formats import read_parcellation, read_surface
from ...inputs.surfaces.spheres import fsaverage5, read_our_atlas, read_template
from ...measures.declaration import RIGHT_OFFSET
from ...measures.parcellation import Parcellation, lobes_at
from ...measures.sulci import LABELS_OF
from ...measures.sulci.atlas.nomenclature import BRAINVISA, OURS, sulcus_names
from ...mesh.inflation import inflate
from ...mesh.surface import Surface
from ...outputs.catalogue import table_file
from ...outputs.folder import OutputFolder
from ...outputs.gifti import decode_labels
from ...outputs.names import HEMISPHERES
from ..cohort.member import Member

#: Each hemisphere's surface and regions, and what they are.
Chart = tuple[dict[str, tuple[Surface, Parcellation]], str]
_ANNOTS = {"desikan": "aparc", "destrieux": "aparc.a2009s", "dkt": "aparc.DKTatlas"}
#: The segmentations that are sketched on the template.
SKETCHED = (OURS, BRAINVISA, "lobes", "hemisphere")
#: A name is drawn from this share of its greatest density on: in sulci, and on gyri.
_DRAWN, _TRIED = (0.1, 0.55), 5


def find_chart(
    seg: str, output: OutputFolder, members: list[Member], template: Path | None
) -> Chart | None:
    """On the template if it has these regions, else on a scan whose inputs can still be read."""
    if seg in SKETCHED:
        return template_chart(seg), "sketched on the template"
    with suppress(InputError):
        if template and seg in _ANNOTS and (sides := fsaverage_chart(seg, template)):
            return sides, "drawn on fsaverage"
    for member in [m for m in members if seg in m.atlases][:_TRIED]:
        with suppress(InputError, KeyError):  # its inputs have moved, or it has one side
            return {
                h: _named(output, member, seg, h) for h in HEMISPHERES
            }, f"drawn on {member.name}"
    sources = []
    for member in [m for m in members if table_file(seg) in m.files][:_TRIED]:
        sidecar = output.sidecar(member.name, table_file(seg))
        roles = {h: details["SourceFiles"] for h, details in sidecar.get("Hemispheres", {}).items()}
        files = {
            h: (role["white"], role.get(seg) or role.get(f"atlas-{seg}"))
            for h, role in roles.items()
        }
        sources.append((files, str(member.name)))
    for files, name in sources:
        if len(files) == len(HEMISPHERES) and all(atlas for _, atlas in files.values()):
            try:
                sides = {hemi: _read(hemi, *files[hemi]) for hemi in HEMISPHERES}
            except InputError:
                continue  # the page says that there is no brain to draw on
            coarse = all(surface is inflated(hemi) for hemi, (surface, _) in sides.items())
            return sides, f"drawn on {'fsaverage' if coarse else name}"
    return None


def _named(
    output: OutputFolder, member: Member, seg: str, hemi: str
) -> tuple[Surface, Parcellation]:
    """The sulci that an atlas has named in one scan."""
    told = output.sidecar(member.name, table_file(seg))["Hemispheres"][hemi]
    if (ending := f"hemi-{hemi}_{LABELS_OF.format(seg)}") not in member.files:
        raise KeyError(ending)
    labels, names = decode_labels(output.read(member.name, ending))
    white = Surface(*read_surface(Path(told["SourceFiles"]["white"])))
    if len(white) != len(labels):
        raise KeyError(ending)
    by_key = {key % RIGHT_OFFSET: name for key, name in names.items() if key}
    return inflate(white), Parcellation(labels % RIGHT_OFFSET, by_key)


def fsaverage_chart(seg: str, folder: Path) -> dict[str, tuple[Surface, Parcellation]]:
    """Give one of FreeSurfer's atlases from an fsaverage `folder`; nothing if it lacks that."""
    annots = {h: folder / f"label/{h.lower()}h.{_ANNOTS[seg]}.annot" for h in HEMISPHERES}
    if not all(path.is_file() for path in annots.values()):
        return {}
    return {hemi: _read(hemi, None, path) for hemi, path in annots.items()}


def template_chart(seg: str) -> dict[str, tuple[Surface, Parcellation]]:
    """Of one of the `SKETCHED`. The right is the left's mirror image."""
    left, regions = inflated("L"), _sketch(seg)
    right = Surface(left.vertices * [-1, 1, 1], left.faces[:, ::-1].copy())
    return {"L": (left, regions), "R": (right, regions)}


@cache
def inflated(hemi: str) -> Surface:
    """Give fsaverage5's inflated surface."""
    return inflate(Surface(*read_surface(fsaverage5("white", hemi))))


def _read(hemi: str, white: str | None, path: str | Path) -> tuple[Surface, Parcellation]:
    surface, coarse = Surface(*read_surface(Path(white))) if white else None, inflated(hemi)
    sizes = *([len(surface)] if surface else []), len(coarse), 40_962, 163_842
    atlas = read_parcellation(Path(path), *sizes).cortical()
    if surface and len(atlas.labels) == len(surface):
        return inflate(surface), atlas
    return coarse, Parcellation(atlas.labels[: len(coarse)], atlas.names)


@cache
def _sketch(seg: str) -> Parcellation:
    sphere = read_template("L").sphere
    lobes = lobes_at(sphere, read_template("L").lobes)
    if seg not in (OURS, BRAINVISA):
        return lobes if seg == "lobes" else Parcellation(1 * lobes.labelled, {1: "cortex"})
    atlas = read_our_atlas()
    numbers, names = (
        (atlas.sulcus_of, sulcus_names()) if seg == OURS else (atlas.label_of, atlas.labels)
    )
    # Each is drawn where it is densest for itself, or the small ones would not show.
    peaks = np.array([prior.density.values.max() for prior in atlas.priors])
    density = atlas.densities(read_template("L").pial.vertices) / peaks
    likeliest, height = numbers[density.argmax(axis=1)], density.max(axis=1)
    sunk = nib.load(fsaverage5("sulc", "L")).agg_data() > -0.1  # type: ignore[attr-defined]
    return Parcellation(likeliest * (lobes.labelled & (height > np.where(sunk, *_DRAWN))), names)
