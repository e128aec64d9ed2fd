import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import bids_sulcal
from benchmarks import on_sulci
from benchmarks.datasets import Results
from benchmarks.phantoms import Groove, write_groove
from bids_sulcal.inputs.surfaces.spheres import read_template
from bids_sulcal.measures.parcellation import Parcellation, lobes
from bids_sulcal.measures.registration.warping import register
from bids_sulcal.measures.sulci.atlas.nomenclature import sources
from bids_sulcal.mesh.surface import Surface, edge_lengths
from bids_sulcal.report.lettering import write_names
from bids_sulcal.report.views import side_view


def test_morphometry_of_grooves():
    figures = list(on_sulci.phantoms())
    assert len(figures) == 7
    assert [str(figure) for figure in figures if not figure.met] == []


@pytest.mark.parametrize(("left", "pieces"), [(0.5, "1"), (0.05, "2")])
def test_only_a_floor_that_comes_up_to_the_hull_interrupts(tmp_path, command, left, pieces):
    def buried_gyrus(points):
        x, y, z = points.T
        rise = (1 - left) * np.exp(-((y / 7) ** 4)) * np.interp(z, [-26, -12, 0], [0, 12, 0])
        return np.column_stack([x, y, z + rise])

    write_groove(tmp_path / "sub-1", Groove(3, depth=12, spacing=1.2), buried_gyrus)
    command(tmp_path / "sub-1", tmp_path / "out", "participant", "--measures", "sulci")
    row = Results(tmp_path / "out", "sub-1").table("L", "sulci")["central"]
    assert row["n_pieces"] == pieces
    assert (float(row["gap_length"]) > 0) == (pieces == "2")
    assert float(row["ridge_length"]) > 55
    assert (row["n_pits"], row["n_branches"]) == ("2", "0")
    assert row["n_buried_gyri"] == str(2 - int(pieces))
    whole, longest = float(row["main_fundus_length"]), float(row["longest_piece_length"])
    assert float(row["total_length"]) == pytest.approx(whole - float(row["gap_length"]), rel=0.03)
    assert longest == pytest.approx(float(row["total_length"]) / int(pieces), rel=0.05)
    marks = bids_sulcal.read_results(tmp_path / "out").landmarks()
    assert list(marks.kind) == ["pit", "interruption" if pieces == "2" else "buried_gyrus", "pit"]
    assert (abs(marks.y[1]) < 5, abs(marks.position[1] - 50) < 8) == (True, True)
    assert marks.prominence[1] == pytest.approx(marks.depth[[0, 2]].min() - marks.depth[1], abs=0.7)


@pytest.mark.parametrize("reach", [12, 24])
def test_a_side_branch_counts_in_the_total_length_alone(tmp_path, command, reach):
    groove = Groove(3, branch=reach)
    write_groove(tmp_path / "sub-1", groove)
    command(tmp_path / "sub-1", tmp_path / "out", "participant", "--measures", "sulci")
    row = Results(tmp_path / "out", "sub-1").table("L", "sulci")["central"]
    main, branch = groove.fundus_lengths()
    assert (row["n_branches"], row["n_pieces"]) == ("1", "1")
    assert float(row["main_fundus_length"]) == pytest.approx(main, rel=0.06)
    beside = float(row["total_length"]) - float(row["main_fundus_length"])
    # It starts at the side of the main floor, and ends 2 mm below the surface.
    assert beside == pytest.approx(branch - 3.5, abs=2)


def test_the_template_finds_itself_mirrored_turned_and_shrunk():
    template = read_template("L")
    turn = Rotation.random(random_state=1).as_matrix() * [-1, 1, 1]
    found = register(
        Surface(0.7 * template.white.vertices @ turn, template.white.faces[:, ::-1]), template
    )
    edge = edge_lengths(template.sphere, template.white.edges).mean()
    assert np.median(np.linalg.norm(found.sphere - template.sphere, axis=1)) < edge / 2
    assert found.axes == pytest.approx(turn, abs=0.05)
    assert found.fit > 0.95


def test_a_block_does_not_fit_the_template():
    assert register(Groove(3, spacing=1.5).surfaces[0], read_template("L")).fit < 0.75


def test_every_region_is_named_in_some_picture_and_names_keep_apart():
    white = read_template("L").white
    stripes = 1 + np.digitize(white.vertices[:, 1], np.arange(-80, 50, 10))
    stripes[np.argsort(white.vertices[:, 0])[:6]] = np.arange(15, 21)  # a crowd of tiny ones
    views = [side_view(white, "L", name, 800) for name in ("lateral", "medial")]
    drawn = [(view.paint(np.ones((len(white), 3))), view.nearest(stripes)) for view in views]
    names = {key: f"a_rather_long_name_{key}" for key in range(1, 21)}
    written = write_names(drawn, names)
    assert written[0].keys() | written[1].keys() == names.keys()
    for boxes in (np.array(list(own.values())) for own in written):
        overlap = (boxes[:, None, :2] < boxes[:, 2:]) & (boxes[:, :2] < boxes[:, None, 2:])
        assert overlap.all(axis=2).sum() == len(boxes)


def test_the_nomenclature_names_only_real_gyri():
    used = [
        name for s in sources().values() for pair in s.between for side in pair for name in side
    ]
    used += [name for sulcus in sources().values() for name in sulcus.within]
    assert lobes(Parcellation(np.arange(len(used)), dict(enumerate(used)))).labels.min() > 0
