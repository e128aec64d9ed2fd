"""A scan, and the files that it is measured from."""

from dataclasses import dataclass, field
from pathlib import Path

from ..measures.choices import Correction
from ..outputs.names import ScanName


@dataclass(frozen=True)
class HemisphereFiles:
    """A hemisphere's files. White and pial always come from one source, in one space."""

    white: Path
    pial: Path
    cortex: Path | None = None
    thickness: Path | None = None
    atlases: dict[str, Path] = field(default_factory=dict)
    sphere: Path | None = None
    template_sphere: Path | None = None
    template_atlas: Path | None = None
    user_atlases: dict[str, Path] = field(default_factory=dict)
    lgi: Path | None = None
    inflated: Path | None = None
    t1: Path | None = None
    user_maps: dict[str, Path] = field(default_factory=dict)
    fslr_sphere: Path | None = None
    fslr_target: Path | None = None
    #: By the sulcus's name; or by a number, for a file that holds several.
    drawn_sulci: dict[str, Path] = field(default_factory=dict)
    #: The distance from white to pial, if both of those name the central surface.
    separation: Path | None = None
    #: The affine map that took the surfaces to a template, and is undone.
    to_template: Path | None = None
    #: For atlases on fs_LR: the template's sphere of each density, and any ``own`` on that.
    atlas_spheres: dict[str, Path] = field(default_factory=dict)
    corrections: tuple[Correction, ...] = ()

    def by_role(self) -> dict[str, Path]:
        single = {role: path for role, path in vars(self).items() if isinstance(path, Path)}
        own = {"atlas": self.user_atlases, "map": self.user_maps, "sulcus": self.drawn_sulci}
        own |= {"fslr": self.atlas_spheres}
        named = {f"{kind}-{k}": path for kind, paths in own.items() for k, path in paths.items()}
        return single | self.atlases | named

    @property
    def recon_folders(self) -> list[Path]:
        """The FreeSurfer subject folders that any of the scan's own files come from."""
        paths = (self.white, self.cortex, self.thickness, self.sphere, *self.atlases.values())
        inside = (path for path in paths if path and path.parent.name in ("surf", "label"))
        return list(dict.fromkeys(path.parents[1] for path in inside))


@dataclass(frozen=True)
class Scan:
    """One reconstruction of one anatomical scan.

    Attributes
    ----------
    origin : the folder that its surfaces come from.
    kind : what sort of source that is; one of `layouts.sources.PRECEDENCE`.
    problem : why it cannot be measured, if that is known without reading a surface.
    warnings : what was substituted or is missing.
    passed_over : other sources for the same scan, each with the reason.
    aseg : its aseg.stats, if that lies apart from its other files.
    """

    name: ScanName
    origin: Path
    kind: str
    hemispheres: dict[str, HemisphereFiles]
    problem: str | None = None
    warnings: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()
    aseg: Path | None = None

    @property
    def coordinates(self) -> str:
        """The space of its surfaces, and so of its curves."""
        if any(files.to_template for files in self.hemispheres.values()):
            return "the scan's own, with the transform to the template undone"
        given = "GIFTI" if "GIFTI" in self.kind else "files"
        return "FreeSurfer surface RAS" if "FreeSurfer" in self.kind else f"as in the input {given}"
