"""A scan: its name, and the files it is measured from."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

HEMISPHERES = ("L", "R")
#: The entities that tell one anatomical scan from another, in BIDS order.
ENTITIES = ("sub", "ses", "task", "acq", "ce", "rec", "run", "echo", "part")
#: For some entities, the labels that a scan may have: "" for none, and `ANY` for whichever.
Filter = tuple[tuple[str, frozenset[str]], ...]
ANY = "*"
_NEXT_ENTITY = re.compile(rf"_({'|'.join(ENTITIES[1:])})-")
_IMAGE_SUFFIX = re.compile(r"_T[12]w(\.nii(\.gz)?)?$")
_LEGAL = re.compile(r"[0-9a-zA-Z+]+")


def as_label(text: str) -> str:
    """`text` as a BIDS label: accents removed, and all but letters, digits and + dropped."""
    if _LEGAL.fullmatch(text):
        return text
    text = unicodedata.normalize("NFKD", text)
    label = "".join(_LEGAL.findall(text))
    # Other scripts cannot be dropped, or names that differ only in them would collide.
    if not label or any(c.isalnum() and not c.isascii() for c in text):
        label += "x" + hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]
    return label


def session_label(text: str) -> str:
    """As `as_label`, with sessions that sMRIPrep joined (``a-b``) spelt ``a+b``."""
    return as_label(text if text.startswith("multi-") else text.replace("-", "+"))


@dataclass(frozen=True, order=True)
class ScanName:
    """A subject with its session and other entities; `str` gives the BIDS prefix."""

    subject: str
    session: str = ""
    others: tuple[tuple[str, str], ...] = ()

    @classmethod
    def parse(cls, text: str) -> "ScanName":
        """From a folder's name or a file's prefix, BIDS or not."""
        first, *rest = _NEXT_ENTITY.split(_IMAGE_SUFFIX.sub("", text))
        found = dict(zip(rest[::2], rest[1::2], strict=True))
        return cls(
            as_label(first.removeprefix("sub-")),
            session_label(found["ses"]) if "ses" in found else "",
            tuple((key, as_label(found[key])) for key in ENTITIES[2:] if key in found),
        )

    def __str__(self) -> str:
        pairs = [("sub", self.subject), ("ses", self.session), *self.others]
        return "_".join(f"{key}-{value}" for key, value in pairs if value)

    def fill(self, pattern: str, hemi: str) -> str:
        """A user's `pattern` with its placeholders filled in."""
        values = {"scan": self, "subject": self.subject, "session": self.session, "hemi": hemi}
        for key, value in values.items():
            pattern = pattern.replace(f"{{{key}}}", str(value))
        return pattern

    @property
    def folder(self) -> Path:
        """Where its results go, below the output folder."""
        return Path(f"sub-{self.subject}", f"ses-{self.session}" if self.session else "", "anat")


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

    def by_role(self) -> dict[str, Path]:
        single = {role: path for role, path in vars(self).items() if isinstance(path, Path)}
        own = {"atlas": self.user_atlases, "map": self.user_maps}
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
        return "FreeSurfer surface RAS" if "FreeSurfer" in self.kind else "as in the input GIFTI"


@dataclass(frozen=True)
class Selection:
    """The participants and sessions asked for; an empty set means all."""

    subjects: frozenset[str] = frozenset()
    sessions: frozenset[str] = frozenset()
    entities: Filter = ()

    @classmethod
    def of(cls, subjects: list[str], sessions: list[str], entities: Filter = ()) -> "Selection":
        """From labels as users type them, with or without their prefix."""
        return cls(
            frozenset(ScanName.parse(text).subject for text in subjects),
            frozenset(session_label(text.removeprefix("ses-")) for text in sessions),
            entities,
        )

    def has_subject(self, subject: str) -> bool:
        return not self.subjects or subject in self.subjects

    def __contains__(self, name: ScanName) -> bool:
        own = dict(name.others, sub=name.subject, ses=name.session)
        return (
            self.has_subject(name.subject)
            and (not self.sessions or name.session in self.sessions)
            and all(_allows(key, labels, own.get(key, "")) for key, labels in self.entities)
        )


def _allows(entity: str, labels: frozenset[str], label: str) -> bool:
    if label and entity in ("run", "echo"):  # numbers, however they are padded
        return ANY in labels or label.lstrip("0") in {own.lstrip("0") for own in labels if own}
    return label in labels or (ANY in labels and bool(label))
