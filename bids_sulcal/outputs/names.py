"""The BIDS names of scans, and choosing among them."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

#: The folder of an output that holds each prepared ``--sulci-atlas``.
ATLASES = "atlases"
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
    def identifiers(self) -> dict[str, str]:
        return {
            "participant_id": f"sub-{self.subject}",
            "session_id": f"ses-{self.session}" if self.session else "",
            "scan": str(self),
        }

    @property
    def folder(self) -> Path:
        """Where its results go, below the output folder."""
        return Path(f"sub-{self.subject}", f"ses-{self.session}" if self.session else "", "anat")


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

    @property
    def unfiltered(self) -> "Selection":
        """The same participants and sessions, whatever their other entities."""
        return Selection(self.subjects, self.sessions)

    def has_subject(self, subject: str) -> bool:
        return not self.subjects or subject in self.subjects

    def __contains__(self, name: ScanName) -> bool:
        entities = dict(name.others, sub=name.subject, ses=name.session)
        return (
            self.has_subject(name.subject)
            and (not self.sessions or name.session in self.sessions)
            and all(_allows(key, labels, entities.get(key, "")) for key, labels in self.entities)
        )


def _allows(entity: str, labels: frozenset[str], label: str) -> bool:
    if label and entity in ("run", "echo"):  # numbers, however they are padded
        return ANY in labels or label.lstrip("0") in {
            label.lstrip("0") for label in labels if label
        }
    return label in labels or (ANY in labels and bool(label))
