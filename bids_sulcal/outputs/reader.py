"""An output folder, read back."""

import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..errors import InputError
from ..measures.registry import MAIN_MAPS
from ..measures.sulci import LANDMARKS
from .catalogue import FSLR, map_file, table_file
from .cifti import decode_dense
from .folder import DESCRIPTION, OutputFolder
from .frames import read_frame
from .gifti import decode_map
from .names import ScanName, Selection

if TYPE_CHECKING:
    from bids import BIDSLayout

#: Makes pybids know every entity of the outputs: ``config=["bids", PYBIDS_CONFIG]``.
PYBIDS_CONFIG = str(Path(__file__).with_name("pybids.json"))


class Outputs:
    """The scans of an output folder that are whole, and whose last run did not fail.

    `read_results` gives one. The examples below go on from its `results`.
    """

    def __init__(self, folder: OutputFolder, selection: Selection) -> None:
        self._folder, self._selection = folder, selection

    @cached_property
    def _files(self) -> dict[ScanName, frozenset[str]]:
        folder, found, shared = self._folder, {}, dict[frozenset[str], frozenset[str]]()
        left_out = []
        for name in sorted(folder.scans(self._selection)):
            if not folder.failure(name) and folder.is_whole(name, record := folder.record(name)):
                found[name] = shared.setdefault(files := frozenset(record["Files"]), files)
            else:
                left_out.append(str(name))
        if left_out:
            warnings.warn(f"Left out, as failed or damaged: {', '.join(left_out)}.", stacklevel=5)
        return found

    @property
    def scans(self) -> list[str]:
        """The scans that were found.

        Returns
        -------
        list of str
            Their names, in order.

        Examples
        --------
        >>> results.scans[0]
        'sub-01'
        """
        return [str(name) for name in self._files]

    def _having(self, ending: str, choices: Iterable[str]) -> list[ScanName]:
        if not (names := [name for name, files in self._files.items() if ending in files]):
            known = ", ".join(sorted(set(choices))) or "none"
            raise InputError(self._folder.root, f"has no scan with {ending}. There are: {known}.")
        return names

    def _named(self, pattern: str) -> Iterator[str]:
        endings = frozenset[str]().union(*set(self._files.values()))
        return (match[1] for ending in endings if (match := re.fullmatch(pattern, ending)))

    def _gathered(self, ending: str, choices: Iterable[str]) -> pd.DataFrame:
        frames = []
        for name in self._having(ending, choices):
            frame = read_frame(io.BytesIO(self._folder.read(name, ending)))
            lead = {column: value or None for column, value in name.identifiers.items()}
            frames.append(pd.DataFrame(lead, frame.index, dtype=frame["hemi"].dtype).join(frame))
        return pd.concat(frames, ignore_index=True)

    def table(self, name: str = "hemisphere") -> pd.DataFrame:
        """Gather every scan's ``seg-<name>_morph.tsv``.

        Parameters
        ----------
        name : str
            ``"hemisphere"``, ``"sulci"``, ``"lobes"``, an atlas's name, or any other table's.

        Returns
        -------
        pandas.DataFrame
            A row for each region of each scan, led by participant_id, session_id and scan.

        Examples
        --------
        >>> widths = results.table("sulci").groupby("name")["width_mean"].mean()
        >>> "central" in widths
        True
        """
        return self._gathered(table_file(name), self._named(table_file("(.+)")))

    def profiles(self, kind: str = "along") -> pd.DataFrame:
        """Gather every scan's ``desc-<kind>_profiles.tsv``.

        Parameters
        ----------
        kind : {"along", "across"}
            From one end of a sulcus to the other, or from its crowns down to its fundus.

        Returns
        -------
        pandas.DataFrame
            A row for each position in each profile, led as `table` is.

        Examples
        --------
        >>> central = results.profiles("along").query("name == 'central'")
        >>> len(central.groupby("position")["depth"].mean())
        100
        """
        return self._gathered(f"desc-{kind}_profiles.tsv", self._named("desc-(.+)_profiles.tsv"))

    def landmarks(self) -> pd.DataFrame:
        """Gather every scan's ``desc-sulci_landmarks.tsv``.

        Returns
        -------
        pandas.DataFrame
            A row for each pit, buried gyrus and interruption, led as `table` is.

        Examples
        --------
        >>> "pit" in set(results.landmarks()["kind"])
        True
        """
        return self._gathered(LANDMARKS, ())

    def maps(self, name: str, hemi: str, space: str | None = "fsaverage5") -> pd.DataFrame:
        """Gather one map of every scan.

        Parameters
        ----------
        name : str
            A measure, such as ``"width"``, or a file's name, as in ``"desc-geodesic_depth"``.
        hemi : {"L", "R"}
            Which side.
        space : str or None
            One of the run's ``--output-spaces``; or ``"native"`` or None for each scan's own mesh.

        Returns
        -------
        pandas.DataFrame
            A row for each scan, and a column for each vertex. Rows end in NaN where a scan has
            fewer vertices than another. On fsLR the medial wall is NaN.

        Examples
        --------
        >>> results.maps("width", "L").mean().shape
        (10242,)
        """
        space, kind = (
            (space or "").replace("native", ""),
            "label" if name.endswith("_dseg") else "shape",
        )
        ending = map_file(hemi, space, MAIN_MAPS.get(name, f"{name}.{kind}.gii"))
        pattern = re.escape(map_file(hemi, space, "")) + r"(?!space-)(.+)\.\w+\.[gn]ii"
        names = self._having(ending, self._named(pattern))
        contents = (self._folder.read(name, ending) for name in names)
        rows = [
            decode_dense(content)[hemi] if space == FSLR else decode_map(content)
            for content in contents
        ]
        values = np.full((len(rows), max(map(len, rows))), np.nan, np.float32)
        for row, of_scan in zip(values, rows, strict=True):
            row[: len(of_scan)] = of_scan
        return pd.DataFrame(values, pd.Index(list(map(str, names)), name="scan"))

    def layout(self) -> "BIDSLayout":
        """Index the whole folder with pybids.

        Returns
        -------
        bids.BIDSLayout
            In which every output is found by its entities.

        Examples
        --------
        >>> results.layout().get(subject="01", segmentation="sulci", extension=".tsv")[0].filename
        'sub-01_seg-sulci_morph.tsv'
        """
        from bids import BIDSLayout

        return BIDSLayout(self._folder.root, validate=False, config=["bids", PYBIDS_CONFIG])


def read_results(
    folder: str | os.PathLike[str],
    *,
    participant: str | Sequence[str] = (),
    session: str | Sequence[str] = (),
) -> Outputs:
    """Open an output folder of any version. The group level need not have run.

    Parameters
    ----------
    folder : path
        The command's output folder.
    participant, session : str or sequence of str, optional
        The labels to keep; by default all.

    Returns
    -------
    Outputs
        With `scans`, `table`, `profiles`, `landmarks`, `maps` and `layout`. Failed and damaged
        scans are left out, with a warning.

    Raises
    ------
    InputError
        If this program did not write the folder.

    Examples
    --------
    >>> results = bids_sulcal.read_results("out", participant="01")
    >>> results.scans
    ['sub-01']
    """
    output = OutputFolder(Path(folder))
    if not (output.root / DESCRIPTION).is_file():
        raise InputError(folder, f"has no {DESCRIPTION}, so is no output folder.")
    output.check()
    labels = (
        [given] if isinstance(given, str) else list(given) for given in (participant, session)
    )
    return Outputs(output, Selection.of(next(labels), next(labels)))
