"""A scan, and the files that it is measured from."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..faults import Fault
from ..measures.choices import Correction
from ..outputs.names import ScanName

#: The fields that hold several files, by the start of those files' roles.
_NAMED = {
    "atlas": "user_atlases",
    "map": "user_maps",
    "sulcus": "drawn_sulci",
    "fslr": "atlas_spheres",
}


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
    #: By the sulcus's name; or by the file's, if it holds several.
    drawn_sulci: dict[str, Path] = field(default_factory=dict)
    #: The distance from white to pial, if both of those name the central surface.
    separation: Path | None = None
    #: The affine map that took the surfaces to a template, and is undone.
    to_template: Path | None = None
    #: For atlases on fs_LR: the template's sphere of each density, and any ``own`` on that.
    atlas_spheres: dict[str, Path] = field(default_factory=dict)
    corrections: tuple[Correction, ...] = ()
    #: The `drawn_sulci` that only an earlier run gave. Their sulci give way to the others'.
    drawn_earlier: frozenset[str] = frozenset()
    #: Whether white and pial were only moved in and out from a central surface.
    are_offsets: bool = False
    #: Whether the surfaces were cut from a whole brain's, and are open at the corpus callosum.
    is_open: bool = False

    def by_role(self) -> dict[str, Path]:
        single = {role: path for role, path in vars(self).items() if isinstance(path, Path)}
        by_kind = {kind: getattr(self, name) for kind, name in _NAMED.items()}
        named = {
            f"{kind}-{k}": path for kind, paths in by_kind.items() for k, path in paths.items()
        }
        return single | self.atlases | named

    def with_earlier(self, role: str, path: Path) -> "HemisphereFiles":
        """Add a file that an earlier run had, by its role in `by_role`."""
        kind, _, key = role.partition("-")
        change: dict[str, Any] = (
            {_NAMED[kind]: getattr(self, _NAMED[kind]) | {key: path}} if key else {role: path}
        )
        earlier = self.drawn_earlier | {key} if kind == "sulcus" else self.drawn_earlier
        return replace(self, **change, drawn_earlier=earlier)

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
    faults : what its folder says is wrong with it.
    """

    name: ScanName
    origin: Path
    kind: str
    hemispheres: dict[str, HemisphereFiles]
    problem: str | None = None
    warnings: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()
    aseg: Path | None = None
    faults: tuple[Fault, ...] = ()

    @property
    def coordinates(self) -> str:
        """The space of its surfaces, and so of its curves."""
        if any(files.to_template for files in self.hemispheres.values()):
            return "the scan's own, with the transform to the template undone"
        given = "GIFTI" if "GIFTI" in self.kind else "files"
        return "FreeSurfer surface RAS" if "FreeSurfer" in self.kind else f"as in the input {given}"
