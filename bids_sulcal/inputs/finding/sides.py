"""How a file's name says which hemisphere it is of."""

import re
from pathlib import Path

#: FreeSurfer's, BIDS's and the HCP's ways.
USUAL = re.compile(r"(?<![A-Za-z])(?:[lr]h(?=[._])|(?<=hemi-)[LR](?![a-z])|(?<=\.)[LR](?=\.))")
# Only the first way that a name has is taken, so the L in lh.area_L.label stays.
_WAYS = (
    USUAL,
    re.compile(r"(?<![A-Za-z])(?:[lr?]h|left|right)(?![A-Za-z])", re.IGNORECASE),
    re.compile(r"(?:(?<=[a-z\d])|(?<![A-Za-z]))(?:Left|Right|LH|RH)(?![a-z])"),
    re.compile(r"(?<![A-Za-z\d])[LRlr](?![A-Za-z\d])"),
)
_FOLDER = re.compile(r"(?:hemi-)?(?:[lr]h?|left|right)", re.IGNORECASE)
#: What ``{hemi}`` is tried as, for the left and the right.
_SPELLINGS = (
    ("L", "R"),
    ("lh", "rh"),
    ("left", "right"),
    ("l", "r"),
    ("LH", "RH"),
    ("Left", "Right"),
)


def _way(name: str) -> re.Pattern[str] | None:
    return next((way for way in _WAYS if way.search(name)), None)


def names_hemisphere(pattern: str) -> bool:
    """Tell whether a file's name, or else its folder's, says the side."""
    path = Path(pattern)
    return "{hemi}" in pattern or bool(_way(path.name) or _FOLDER.fullmatch(path.parent.name))


def without_hemisphere(name: str) -> str:
    """Give a file's `name` less its side."""
    return (way.sub("", name) if (way := _way(name)) else name).replace("hemi-", "")


def for_hemisphere(pattern: str, hemi: str) -> list[str]:
    """Give a `pattern` of either side as it would be for `hemi`, the likeliest spelling first."""

    def spelt(match: re.Match[str]) -> str:
        word = match[0].replace("?", "l")
        side_word = {1: hemi, 2: f"{hemi}h"}.get(len(word), "left" if hemi == "L" else "right")
        return (
            side_word.upper()
            if word.isupper()
            else side_word.title()
            if word.istitle()
            else side_word.lower()
        )

    path = Path(pattern)
    if way := USUAL if "{hemi}" in pattern else _way(path.name):
        path = path.with_name(way.sub(spelt, path.name))
    if not way and _FOLDER.fullmatch(folder := path.parent.name) and (way := _way(folder)):
        path = path.parent.with_name(way.sub(spelt, folder)) / path.name
    spellings = (pair[hemi == "R"] for pair in _SPELLINGS)
    return list(dict.fromkeys(str(path).replace("{hemi}", spelling) for spelling in spellings))
