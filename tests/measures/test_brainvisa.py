"""BrainVISA's labels and the paracingulate's columns, from the atlas file to the group's tables."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bids_sulcal
from benchmarks import on_anatomists
from benchmarks.cohorts import simulate_surfaces
from benchmarks.datasets import DATA, run, write_label
from bids_sulcal.group.cohort.member import Member
from bids_sulcal.group.tables.stacks import Layout
from bids_sulcal.inputs.surfaces.spheres import read_our_atlas
from bids_sulcal.measures.sulci.atlas import nomenclature
from bids_sulcal.outputs.names import ScanName
from scripts.derive_atlas import derive_atlas
from tests.group.test_models import table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
with_data = pytest.mark.skipif(not DATA.is_dir(), reason="no real brains: set BIDS_SULCAL_DATA")
HOLDS = {
    (nomenclature.nomenclature()[number].name, label)
    for number, source in nomenclature.sources().items()
    for label in source.brainvisa
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("brainvisa")
    root = simulate_surfaces(folder / "in", 4, labelled=False, hemis="L")
    run(root, folder / "out", "participant", "--measures", "sulci", "--no-report")
    return root, folder / "out"


@pytest.fixture(scope="module")
def plain(study):
    return bids_sulcal.load_hemisphere(study[0], "L", participant="sim000")


def pairs(sulci):
    """The sulcus and the label at each vertex."""
    labels = pd.Series(sulci.brainvisa.labels).map(sulci.brainvisa.names)
    return pd.DataFrame({"sulcus": pd.Series(sulci.labels).map(sulci.names), "label": labels})


def corrected(study, folder, *rows):
    lines = "".join(f"sub-sim000,L,{vertex},{name}\n" for vertex, name in rows)
    (path := folder / "corrections.csv").write_text(f"scan,hemi,vertex,name\n{lines}")
    return bids_sulcal.load_hemisphere(study[0], "L", participant="sim000", sulci_corrections=path)


def test_the_atlas_file_has_the_definitions_of_sulci_toml():
    atlas = read_our_atlas()
    assert atlas.definitions == nomenclature.nomenclature()
    assert atlas.labels == nomenclature.label_names()
    assert [
        replace(own, stretch=[*own.stretch], holds=[*own.holds]) for own in nomenclature.divisions()
    ] == [*atlas.divisions]
    named = {
        (atlas.definitions[p.sulcus].name, atlas.labels[p.label]) for p in atlas.priors if p.sulcus
    }
    assert named == HOLDS


@with_data
def test_the_atlas_file_is_what_the_script_derives():
    derived, kept = (
        derive_atlas(DATA / "expert_maps", DATA / "freesurfer/fsaverage"),
        read_our_atlas(),
    )
    assert derived.areas == pytest.approx(kept.areas, rel=0.02)
    for number, course in kept.courses.items():
        assert np.abs(derived.courses[number].mean(axis=0) - course.mean(axis=0)).max() < 0.5


@with_data
def test_the_names_are_the_anatomists():
    figures = list(on_anatomists.agreement(*on_anatomists.as_shipped()))
    assert sum(bool(figure.target) for figure in figures) == 7
    assert [str(figure) for figure in figures if not figure.met] == []
    on_anatomists.labelled.cache_clear()


def test_every_fold_has_a_label_that_agrees_with_its_sulcus(plain):
    found = pairs(plain.sulci)
    assert set(found.dropna(subset="sulcus").itertuples(index=False, name=None)) <= HOLDS
    assert found.label[plain.cortex & (plain.depth.travel > 3)].notna().mean() > 0.97
    assert found.label[~plain.cortex].isna().all()
    rows, sulci = (plain.table(name).set_index("name") for name in ("brainvisa", "sulci"))
    assert len(rows) == 64
    for column in ("area", "medial_area", "fold_opening", "total_length"):
        assert rows[column]["S.C."] == pytest.approx(sulci[column]["central"], rel=0.15), column
    assert plain.render("brainvisa", views="medial", pixels=200).width == 200


@pytest.mark.parametrize(
    ("given", "sulcus", "label"),
    [
        ("S.Pe.C.sup.", "precentral", "S.Pe.C.sup."),
        ("brainvisa.s.p.c", "none", "S.p.C."),
        ("S.F.sup._left", "superior_frontal", "S.F.sup."),
        ("superior_frontal", "superior_frontal", "S.F.sup."),
    ],
)
def test_a_correction_of_either_name_changes_both(study, plain, tmp_path, given, sulcus, label):
    vertex = plain.table("folds").query("label == 'S.C.'").vertex.iloc[0]
    found = pairs(corrected(study, tmp_path, (vertex, given)).sulci)
    assert tuple(found.fillna("none").loc[vertex]) == (sulcus, label)
    assert set(found.dropna(subset="sulcus").itertuples(index=False, name=None)) <= HOLDS


def test_a_fold_that_is_no_sulcus_keeps_no_label_of_one(study, plain, tmp_path):
    vertex = plain.table("folds").query("label == 'S.C.'").vertex.iloc[0]
    label = pairs(corrected(study, tmp_path, (vertex, "none")).sulci).label[vertex]
    assert label in ("S.C.sylvian.", "S.C.LPC.", "S.p.C.", "S.GSM.", "S.F.median.", "F.C.L.p.")
    with pytest.raises(bids_sulcal.InputError, match=r"calls the fold brainvisa.S.Olf., which"):
        corrected(study, tmp_path, (vertex, "central"), (vertex, "S.Olf.")).sulci  # noqa: B018
    with pytest.raises(bids_sulcal.InputError, match=r"Did you mean S\.Olf\.\?"):
        corrected(study, tmp_path, (vertex, "S.Olff."))


def test_labels_are_modelled_drawn_and_left_out_with_their_sulcus(study, tmp_path, command):
    root, output = study[0], shutil.copytree(study[1], tmp_path / "out")
    rows = "sub-sim000,L,central,fail\nsub-sim001,L,F.Coll.,fail\n"
    (ratings := tmp_path / "ratings.csv").write_text(f"scan,hemi,name,rating\n{rows}")
    words = (
        "--model",
        "age",
        "--test-measures",
        "area",
        "--test-regions",
        "S.C.",
        "F.Coll.",
        "S.T.s.",
    )
    assert command(root, output, "group", *words, "--ratings", ratings, report=True)[0] == 0
    tests = table(output, "seg-brainvisa_stats")
    assert dict(zip(tests.name, tests.n, strict=True)) == {"F.Coll.": 3, "S.C.": 3, "S.T.s.": 4}
    assert (output / "group/figures/seg-brainvisa_area_age_brain.png").is_file()
    assert "1 BrainVISA label that failed" in (output / "group.html").read_text()
    assert bids_sulcal.plot_brain(tests.assign(value=tests.n)).axes


def test_a_paracingulate_that_is_too_short_is_absent_and_0_mm_long(study, plain, tmp_path):
    def columns(least):
        (path := tmp_path / "c.toml").write_text(f"[sulci]\nmin_paracingulate = {least}\n")
        own = bids_sulcal.load_hemisphere(
            study[0], "L", participant="sim000", config=path, sulci_labels=drawn
        )
        row = own.table("hemisphere").iloc[0]
        return row.paracingulate_length, row.paracingulate_class

    # The template has none, so another sulcus of about 40 mm is drawn as it.
    write_label(
        tmp_path / "lh.paracingulate.label",
        np.flatnonzero(pairs(plain.sulci).sulcus == "olfactory"),
    )
    drawn = [str(tmp_path / "lh.paracingulate.label")]
    (length, kind), others = columns(10), [columns(least)[1] for least in (30, 70)]
    assert (30 < length < 60, [kind, *others]) == (True, ["prominent", "present", "absent"])
    drawn = []
    assert columns(200) == (0, "absent")


def test_an_absent_paracingulate_counts_in_asymmetry_and_a_failed_one_does_not():
    keys, measures = (("cortex", "L"), ("cortex", "R")), ("paracingulate_length", "area")
    layout = Layout("seg-hemisphere_morph.tsv", keys, measures)
    values = np.array([[[0, 0], [0, 0]], [[30, 1], [0, 3]]], np.float64)
    assert layout.asymmetry(values)[:, 0] == pytest.approx(
        np.array([[0, np.nan], [-100, 50]]), nan_ok=True
    )
    member = Member(ScanName("1"), left_out={("paracingulate", "L"): "rated fail"})
    assert np.isnan(layout.without_left_out(values[1], member)).tolist() == [
        [True, False],
        [False, False],
    ]


def test_a_drawn_or_learnt_sulcus_in_the_sylvian_fissure_has_our_depth(study, plain, tmp_path):
    names, folder = (
        ("superior_circular", "inferior_circular", "lateral", "central"),
        tmp_path / "in/sub-1",
    )
    shutil.copytree(study[0] / "sub-sim000", folder)
    (folder / "label").mkdir(exist_ok=True)
    for name in names:
        write_label(
            folder / f"label/lh.my_{name}.label", np.flatnonzero(pairs(plain.sulci).sulcus == name)
        )
    (folder.parent / "sulci.toml").write_text(
        '[sulci.my_central]\nruns = "inferior"\nbank = "anterior"\n'
        '[divisions.upper]\nof = ["my_central"]\nstretch = [0, 0.5]\n'
    )
    options = {"sulci_labels": ["lh.my_*.label"], "sulci_atlases": [f"mine={folder.parent}"]}
    own = bids_sulcal.load_hemisphere(folder, "L", **options)
    drawn, learnt = (own.table(seg).set_index("name") for seg in ("sulci", "mine"))
    for name in names:
        depths = [rows.sulcal_depth_mean[f"my_{name}"] for rows in (drawn, learnt)]
        assert depths == pytest.approx([drawn.sulcal_depth_mean[name]] * 2, rel=0.25), name
    assert (
        drawn.sulcal_depth_mean["my_superior_circular"]
        < drawn.depth_mean["my_superior_circular"] / 2
    )
    assert learnt.length["upper"] == pytest.approx(learnt.length["my_central"] / 2, rel=0.25)
    assert "anterior" in set(own.profiles("across").query("name == 'mine.my_central'").path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[central]\nburied = true", "central is neither"),
        ('[sulci.central]\nbank = "up"', "central.bank must be some of"),
        ("[sulci.central]\npresent = 67", "a number from 0 to 1"),
        ("[sulci.central]\nburried = true", "has burried, which is none of"),
        ("[sulci.centrl]\nburied = true", "names centrl, of which there is no label"),
        ('[divisions.a]\nof = ["central"]\nstretch = [1, 0]', "two rising numbers"),
    ],
)
def test_a_faulty_sulci_toml_is_refused(study, plain, tmp_path, text, cause):
    write_label(tmp_path / "lh.central.label", np.flatnonzero(plain.sulci.labels == 1))
    (tmp_path / "sulci.toml").write_text(text)
    with pytest.raises(bids_sulcal.InputError, match=f"sulci.toml.*{cause}"):
        bids_sulcal.load_hemisphere(
            study[0], "L", participant="sim000", sulci_atlases=[f"a={tmp_path}"]
        )
