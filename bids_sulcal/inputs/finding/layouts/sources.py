"""What the layouts share: the kinds of source, and how a source becomes a scan."""

import re
from pathlib import Path

from ....folders import is_there
from ....outputs.names import ScanName
from ...links import follow, unreadable
from ...scans import HemisphereFiles, Scan

#: Kinds of source, best first.
PRECEDENCE = (
    (LONGITUDINAL := "longitudinal FreeSurfer"),
    (GIFTI := "GIFTI"),
    (FREESURFER := "FreeSurfer"),
    (SMOOTHWM := "GIFTI with smoothwm"),
    (CAT12 := "CAT12"),
    (CIVET := "CIVET"),
    (BRAINSUITE := "BrainSuite"),
    (CENTRAL := "CAT12's central surface"),
    (RESAMPLED := "resampled GIFTI"),
    (WARPED := "warped GIFTI"),
)
#: FreeSurfer's names for each atlas, the usual one first.
ANNOTS = {
    "desikan": ["aparc"],
    "dkt": ["aparc.DKTatlas", "aparc.DKTatlas.mapped", "aparc.DKTatlas40"],
    "destrieux": ["aparc.a2009s"],
}
_ANY_IMAGE = re.compile(r"[a-z]?(t1w?|mprage|anat|struct\w*|orig|image|mri)|0*1", re.IGNORECASE)
_CAVEATS = {
    RESAMPLED: "has only surfaces that were resampled to a template's mesh, which rounds the folds "
    "off.",
    WARPED: "has only surfaces that were warped to a template. Their lengths, areas, depths and "
    "widths are not the person's own.",
}


def surface_source(kind: str, is_template_mesh: bool = False) -> str:
    """The tables' word for a `kind` of source. CIVET's own mesh is a template's."""
    words = {RESAMPLED: "resampled", WARPED: "warped", CENTRAL: "estimated", CAT12: "estimated"}
    return words.get(kind, "resampled" if is_template_mesh and kind != CIVET else "native")


def tool_of(kind: str) -> str:
    """Give what reconstructed a `kind` of source, as far as that tells."""
    tool = CAT12 if kind == CENTRAL else kind
    return tool if tool in (CAT12, CIVET, BRAINSUITE) else "FreeSurfer or GIFTI files"


def name_by_image(image: str, folder: ScanName, is_own: bool) -> ScanName:
    """Name a scan whose files are called after its `image`.

    The `folder`'s name is taken if the image's could be anyone's, or the folder `is_own` to it.
    """
    if not image.startswith("sub-") and (is_own or _ANY_IMAGE.fullmatch(image)):
        return folder
    return ScanName.parse(image)


def first(paths: list[Path], warnings: list[str]) -> Path | None:
    """The first of `paths` that holds data; failing that, the first that is there at all."""
    present = [follow(path, warnings) for path in paths if is_there(path)]
    return next((path for path in present if not unreadable(path)), next(iter(present), None))


def as_scan(
    name: ScanName, origin: Path, kind: str, files: dict[str, HemisphereFiles], warnings: list[str]
) -> Scan:
    surfaces = [path for hemi in files.values() for path in (hemi.white, hemi.pial)]
    problem = next((f"{path}: {why}" for path in surfaces if (why := unreadable(path))), None)
    if not files:
        problem = f"{origin}: has no white or pial surface. Finish the reconstruction."
    if len(files) == 1:
        warnings.append(f"{origin} has surfaces for hemisphere {next(iter(files))} only.")
    if kind in _CAVEATS:
        warnings.append(f"{origin} {_CAVEATS[kind]}")
    return Scan(name, origin, kind, files, problem, tuple(warnings))
