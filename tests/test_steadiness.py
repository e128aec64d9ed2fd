"""The steadiness benchmark on one person; `make accuracy` has them all."""

import re
import shutil

import numpy as np
import pytest

from benchmarks import on_steadiness
from benchmarks.datasets import DATA, Results, write_annot
from benchmarks.labelled import read_labelled
from benchmarks.on_naming import MAJOR
from bids_sulcal.measures.sulci.atlas.nomenclature import nomenclature

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="no real brains: set BIDS_SULCAL_DATA")
PEOPLE = ("hcp",)


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    return on_steadiness.measure(tmp_path_factory.mktemp("steady"), PEOPLE, ("shaken1", "gyri"))


def test_sulci_and_lobes_hold_still_and_follow_the_anatomy(output):
    figures = [*on_steadiness.steadiness(output, PEOPLE, "Shaken", ("shaken1",))]
    figures += on_steadiness.anatomy(output, PEOPLE)
    (width,) = (figure for figure in figures if "width_mean" in figure.name)
    # Small sulci miss these two, as docs/validation/sulci.md reports. Major ones must not.
    of_major = [figure for figure in figures if re.search("medial_area|over 10%", figure.name)]
    held = [figure for figure in figures if figure not in (width, *of_major)]
    assert (len(of_major), [str(figure) for figure in held if not figure.met]) == (2, [])
    major = [sulcus.name in MAJOR for sulcus in nomenclature().values()]
    for column, share, most in (("medial_area", 0.9, 3), ("length", 1, 10)):
        changes = on_steadiness.changes(output, PEOPLE, ("shaken1",), column)[..., major]
        assert np.quantile(changes, share) <= most


def test_width_moves_little_more_than_the_banks_do(output):
    """Shaking moves the banks themselves, so a true width must change with them."""
    changes = on_steadiness.changes(output, PEOPLE, ("shaken1",), "width_mean")
    walls = on_steadiness.wall_shifts(output, PEOPLE, ("shaken1",)).values[0]
    assert np.nanquantile(changes, 0.9) <= walls + 2.5


def test_a_scans_own_atlas_does_not_move_its_sulci(output):
    assert np.nanquantile(on_steadiness.changes(output, PEOPLE, ("gyri",), "length"), 0.9) <= 0.1


def test_the_insula_is_no_bank_of_the_circular_sulcus(output):
    _, pial, atlases = read_labelled("hcp", "L")
    atlas, found = atlases["aparc.a2009s"], Results(output, "sub-hcpplain")
    gyri = np.isin(
        atlas.labels, [k for k, n in atlas.names.items() if n.lower().startswith("g_ins")]
    )
    membership = found.map("L", "desc-sulci_membership.shape")
    assert np.average(membership[gyri], weights=pial.areas[gyri]) < 1 / 3


def test_an_atlas_that_contradicts_the_template_is_followed_with_a_warning(
    output, tmp_path, command
):
    folder = shutil.copytree(output.parent / "in/sub-hcpplain", tmp_path / "sub-1")
    (folder / "surf/rh.white").unlink(), (folder / "surf/rh.pial").unlink()
    atlas = read_labelled("hcp", "L")[2]["aparc.a2009s"]
    names = [atlas.names.get(key, "unknown") for key in range(max(atlas.names) + 1)]
    for pair in (("central", "postcentral"), ("calcarine", "parieto_occipital")):
        a, b = (names.index(f"S_{name}") for name in pair)
        names[a], names[b] = names[b], names[a]
    write_annot(folder / "label/lh.aparc.a2009s.annot", atlas.labels, names)
    said = command(folder, tmp_path / "out", "participant", "--measures", "sulci")[1]
    assert "sulci are placed by the destrieux atlas" in " ".join(said.split())
    swapped = Results(tmp_path / "out", "sub-1").map("L", "desc-sulci_dseg.label")
    central = Results(output, "sub-hcpplain").map("L", "desc-sulci_dseg.label") == 1
    assert nomenclature()[np.bincount(swapped[central]).argmax()].name == "postcentral"
