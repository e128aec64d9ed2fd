"""A hemisphere from a folder of reconstructions."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..inputs.config import Config, read_config
from ..inputs.finding.discovery import find_scans
from ..inputs.finding.drawn import with_drawn_sulci
from ..inputs.finding.examples import AtlasSource, find_atlases
from ..inputs.finding.fslr import FsLR, find_fslr
from ..inputs.finding.templates import check_templates, parse_atlases, with_atlases
from ..inputs.finding.user_maps import parse_maps, with_maps
from ..inputs.surfaces.reconstruction import read_anatomy
from ..inputs.tables.review import with_corrections
from ..measures.sulci.atlas.atlas import SulcalAtlas
from ..outputs.names import Selection
from ..participant.atlases import make_atlas
from .arguments import PathLike, as_list, warn_caller
from .hemisphere import Hemisphere

_atlases: dict[tuple[str, str], SulcalAtlas] = {}


def load_hemisphere(
    folder: PathLike,
    hemi: str,
    *,
    participant: str | None = None,
    session: str | None = None,
    config: PathLike | None = None,
    line_method: str = "able",
    atlases: Sequence[str] = (),
    maps: Sequence[str] = (),
    template_dir: PathLike | None = None,
    sulci_labels: Sequence[str] = (),
    sulci_corrections: PathLike | None = None,
    sulci_atlases: Sequence[str] = (),
) -> Hemisphere:
    """Load one hemisphere of one scan. Its results equal the command line's.

    Parameters
    ----------
    folder : path
        A reconstruction, or any dataset that the command line takes.
    hemi : {"L", "R"}
        Which side to load.
    participant, session : str, optional
        Labels that choose the scan, where there are several.
    config : path or str, optional
        A TOML file or the name of a preset, as for ``--config``.
    line_method : {"able", "watershed"}
        How fundi and crowns are found.
    atlases : sequence of str
        Further atlases to make tables of, each as for ``--atlas``.
    maps : sequence of str
        Your own maps or volumes to profile, each as for ``--map``.
    template_dir : path, optional
        The folder of fsaverage or fs_LR, for atlases that are given on them.
    sulci_labels : sequence of str
        Patterns of the sulci that you have drawn, as for ``--sulci-labels``.
    sulci_corrections : path, optional
        A table of corrected names, as the review page saves it.
    sulci_atlases : sequence of str
        Each ``"NAME=DIR"``, as for ``--sulci-atlas``. It is prepared once in a process.

    Returns
    -------
    Hemisphere
        Nothing is measured until it is used.

    Raises
    ------
    InputError
        If the scan is missing, ambiguous or damaged.

    Warns
    -----
    UserWarning
        Of all that the command line would log as a warning.

    Examples
    --------
    >>> h = bids_sulcal.load_hemisphere("freesurfer", "L", participant="01")
    >>> h.table("sulci")[["name", "length", "sulcal_depth_mean", "width_mean"]].shape
    (36, 4)
    """
    selection = Selection.of([participant] if participant else [], [session] if session else [])
    scans = find_scans(Path(folder), selection)
    if len(scans) != 1:
        names = "".join(f" {scan.name}" for scan in scans[:10])
        problem = f"has {len(scans)} such scans, not one{':' if scans else ''}{names}."
        raise InputError(folder, f"{problem} Choose with `participant` and `session`.")
    template, wanted = [Path(template_dir)] if template_dir else [], parse_maps(as_list(maps))
    fslr = find_fslr(template, Path(folder), scans[0]) if atlases else FsLR({})
    scan = with_atlases(scans[0], parse_atlases(as_list(atlases)), template, fslr)
    (scan,) = with_maps([scan], wanted)
    check_templates(template)
    (scan,) = with_drawn_sulci([scan], as_list(sulci_labels))
    settings, taken = (
        read_config(config),
        [user_atlas.name for user_atlas in parse_atlases(as_list(atlases))],
    )
    sources = find_atlases(as_list(sulci_atlases), settings, taken)
    corrections = [Path(sulci_corrections)] if sulci_corrections else []
    (scan,) = with_corrections(
        [scan], corrections, lambda _: (), [source.name for source in sources]
    )
    if scan.problem:
        raise InputError(scan.name, scan.problem)
    if hemi not in scan.hemispheres:
        raise InputError(scan.origin, f"has hemispheres {list(scan.hemispheres)}, not {hemi!r}.")
    anatomy = read_anatomy(scan.hemispheres[hemi], hemi, settings, wanted)
    anatomy = replace(anatomy, sulci_atlases=tuple(_atlas(source, settings) for source in sources))
    said = [text for atlas in anatomy.sulci_atlases for text in atlas.warnings]
    for warning in (*scan.warnings, *anatomy.warnings, *said):
        warn_caller(warning)
    hemisphere = Hemisphere.__new__(Hemisphere)
    hemisphere._start(anatomy, line_method, scan)
    return hemisphere


def _atlas(source: AtlasSource, config: Config) -> SulcalAtlas:
    """Prepared once in a process, while its files stay the same."""
    if (key := (source.name, source.checksum)) not in _atlases:
        _atlases[key] = make_atlas(source, config)
    return _atlases[key]
