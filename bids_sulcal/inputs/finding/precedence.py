"""One source for each of a person's scans. docs/inputs.md has the rules."""

import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...outputs.names import ScanName
from ..scans import Scan
from .borrowed_files import with_labels
from .layouts import hcp
from .layouts.sources import FREESURFER, GIFTI, LONGITUDINAL, PRECEDENCE, SMOOTHWM


def is_freesurfer(scan: Scan) -> bool:
    return scan.kind in (FREESURFER, LONGITUDINAL)


def choose(sources: list[Scan]) -> list[Scan]:
    """One subject's scans, each from its best source."""
    if len(sources) > 1:  # A link is no second source.
        sources = list({(s.name, s.kind, *_real_surfaces(s)): s for s in sources[::-1]}.values())[
            ::-1
        ]
    _refuse_collisions(sources)
    recons: dict[ScanName, list[Scan]] = defaultdict(list)
    giftis: dict[ScanName, list[Scan]] = defaultdict(list)
    for scan in sources:
        (recons if is_freesurfer(scan) else giftis)[scan.name].append(scan)

    scans, exported = [], set()
    partners = {name: _partner(name, list(recons), list(giftis)) for name in giftis}
    for name, partner in partners.items():
        if partner is None:
            scans.append(_best(giftis[name]))
            continue
        exported.add(partner)
        # A folder that several runs could belong to may lend labels, but not stand in.
        alone = list(partners.values()).count(partner) == 1
        # One with no surfaces at all is there for its labels, and has no fault to report.
        rivals = [recon for recon in recons[partner] if alone and recon.hemispheres]
        best = _best(giftis[name] + rivals)
        lent = with_labels(best, recons[partner]) if best.kind in (GIFTI, SMOOTHWM) else best
        scans.append(replace(lent, name=name))
    rest = [_best(group) for name, group in recons.items() if name not in exported]
    return _without_repeats(scans, rest)


def _real_surfaces(scan: Scan) -> list[str]:
    """Their files may be links to one object in DataLad, so only their folders are resolved."""
    paths = [files.white for files in scan.hemispheres.values()] or [scan.origin / "surf"]
    return [f"{os.path.realpath(path.parent)}/{path.name}" for path in paths]


def _refuse_collisions(sources: list[Scan]) -> None:
    seen: dict[tuple[ScanName, str, Path], Scan] = {}
    for scan in sources:
        other = seen.setdefault((scan.name, scan.kind, _collection(scan)), scan)
        if other is not scan:
            a, b = (s.origin if scan.origin != other.origin else _white(s) for s in (other, scan))
            raise InputError(b, f"would be called {scan.name}, as would {a}. Rename one of them.")


def _white(scan: Scan) -> Path:
    return next(iter(scan.hemispheres.values())).white


def _collection(scan: Scan) -> Path:
    """The folder of subjects that a source belongs to."""
    folder = scan.origin
    if folder.parent.name in hcp.FOLDERS:
        return folder.parents[2]
    while folder.name in ("anat", "surf", "surfaces") or folder.name.startswith("ses-"):
        folder = folder.parent
    return folder.parent


def _partner(name: ScanName, recons: list[ScanName], giftis: list[ScanName]) -> ScanName | None:
    """The FreeSurfer folder that the GIFTIs of `name` were exported from."""
    for candidate in (name, ScanName(name.subject, name.session)):
        if candidate in recons:
            return candidate
    one_session = len({gifti.session for gifti in giftis}) == 1
    if one_session and ScanName(name.subject) in recons:
        return ScanName(name.subject)
    return recons[0] if one_session and not name.session and len(recons) == 1 else None


def _best(sources: list[Scan]) -> Scan:
    best, *others = sorted(sources, key=lambda s: (bool(s.problem), PRECEDENCE.index(s.kind)))
    if rivals := [
        str(scan.origin) for scan in others if scan.kind == best.kind and not scan.problem
    ]:
        doubt = (
            f"{' and '.join(rivals)} would have the same name as {best.origin}, which alone is "
            "measured. If they are different scans, rename them; if not, give only one's folder."
        )
        best = replace(best, warnings=(*best.warnings, doubt))
    return _passing_over(best, others, "comes later in the order of precedence")


def _passing_over(scan: Scan, others: list[Scan], reason: str) -> Scan:
    notes = [other.problem or f"{other.origin}: {reason}." for other in others]
    faults = [f"Using {scan.origin} instead of {o.problem}" for o in others if o.problem]
    return replace(
        scan,
        passed_over=(*scan.passed_over, *notes),
        warnings=(*scan.warnings, *([] if scan.problem else faults)),
    )


def _without_repeats(exported: list[Scan], recons: list[Scan]) -> list[Scan]:
    """Beside session folders, a sessionless one is their template or a second copy."""
    plain = next((s for s in recons if s.name == ScanName(s.name.subject)), None)
    scans = [scan for scan in exported + recons if scan is not plain]
    sessions = [scan for scan in scans if scan.name.session]
    if plain is None or not sessions:
        return exported + recons
    if len(sessions) == 1 and sessions[0].problem and not plain.problem:
        others = [scan for scan in scans if scan is not sessions[0]]
        return [_passing_over(plain, sessions, ""), *others]
    reason = "has no session, so is taken for a template or a copy of this scan"
    return [_passing_over(s, [plain], reason) if s.name.session else s for s in scans]
