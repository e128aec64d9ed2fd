"""Reliability and shape, on simulated cohorts and curves."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bids import BIDSLayout
from PIL import Image
from scipy.spatial.transform import Rotation

import bids_sulcal
from bids_sulcal.measures.movement import align, displacement, hausdorff
from tests.validator import validator_errors


def table(output, name):
    return pd.read_csv(output / f"group/{name}.tsv", sep="\t")


def test_reliability(cohort, command):
    root, output = cohort(12, 2)
    assert command(root, output, "group", "--reliability")[0] == 0
    found = table(output, "seg-sulci_reliability")
    # People vary nine times as much as visits do, so the true ICC is 0.9.
    plain = found.query("measure != 'width_mean'")
    assert plain.icc.median() == pytest.approx(0.9, abs=0.04)
    assert ((plain.icc_ci_low < 0.9) & (plain.icc_ci_high > 0.9)).mean() > 0.85
    rows = table(output, "seg-sulci_morph").query("name == 'calcarine' and hemi == 'R'")
    change = np.diff(rows.length.to_numpy().reshape(-1, 2))
    (own,) = found.query("name == 'calcarine' and hemi == 'R' and measure == 'length'").itertuples()
    assert (own.rmse, own.bias, own.n) == pytest.approx(
        (np.sqrt((change**2).mean()), change.mean(), 12)
    )
    distances = table(output, "desc-hausdorff_reliability")
    assert len(distances) == 24
    assert (distances.hausdorff_max > distances.hausdorff_mean).all()
    figure = output / "group/figures/seg-sulci_desc-blandaltman_reliability.png"
    assert figure.read_bytes().startswith(b"\x89PNG")
    # Width and length have a column each, 520 pixels wide. Depth is n/a here, and has none.
    assert "sulcal_depth_mean" not in set(found.measure)
    with Image.open(figure) as picture:
        assert picture.width == 2 * 520


@pytest.mark.parametrize("way", ["name", "listed", "sessions.tsv", "scans.tsv"])
def test_sessions_are_put_in_order(cohort, command, way):
    root, output = cohort(12, 2, False)
    command(root, output, "group", "--reliability")
    bias = table(output, "seg-sulci_reliability").bias
    for session in list(output.glob("sub-*/ses-*")):
        new = {"ses-1": "ses-pre", "ses-2": "ses-post"}[session.name]
        for path in list(session.glob("anat/*")):
            path.rename(path.with_name(path.name.replace(session.name, new)))
        session.rename(session.with_name(new))
    times = {"pre": "2021-03-01T09:00:00", "post": "2020-12-24T09:00:00"}
    for person in output.glob("sub-*/"):
        for session, time in times.items() if way.endswith("tsv") else ():
            (folder := root / person.name / f"ses-{session}").mkdir(parents=True)
            if way == "scans.tsv":
                path = folder / f"{person.name}_ses-{session}_scans.tsv"
                path.write_text(f"Filename\tAcq Time\nanat/x_T1w.nii.gz\t{time}\n")
        if way == "sessions.tsv":
            rows = "".join(f"ses-{session}\t{time}\n" for session, time in times.items())
            (root / person.name / f"{person.name}_{way}").write_text(
                f"session_id\tacq_time\n{rows}"
            )
    listed = ["--session-label", "post", "ses-pre"] * (way == "listed")
    status, said = command(root, output, "group", "--reliability", *listed)
    assert status == 0
    assert {"name": "by name", "listed": "as --session-label"}.get(way, "by acq_time") in said
    assert ("ses-pre then ses-post" if way == "name" else "ses-post then ses-pre") in said
    sign = 1 if way == "name" else -1
    assert table(output, "seg-sulci_reliability").bias.tolist() == pytest.approx(
        list(sign * bias), nan_ok=True
    )


def test_pybids_and_the_validator_take_an_output_with_every_analysis(cohort, command):
    root, output = cohort(12, 2)
    assert command(root, output, "group", "--reliability", "--shape", "central")[0] == 0
    model = "--model", "age", "--session-label", "1", "--permutations", "20"
    assert command(root, output, "group", *model)[0] == 0
    layout = BIDSLayout(output, validate=False, config=["bids", "derivatives"])
    assert layout.get(suffix="clusters", hemi="L", extension=".label.gii")
    assert command(root, output, "group", *model, "--model-name", "other")[0] == 0
    layout = bids_sulcal.read_results(output).layout()
    files = layout.get(extension=[".tsv", ".shape.gii", ".label.gii"])
    assert len(files) == len([*output.glob("**/*.tsv"), *output.glob("**/*.gii")])
    assert len({str(sorted(file.get_entities(False).items())) for file in files}) == len(files)
    assert (
        len(layout.get(term="age", stat="t", desc="width", model="other", extension="shape.gii"))
        == 2
    )
    for kind, folder in ((None, "group"), ("wide", "wide"), ("asymmetry", "asymmetry")):
        query = {"segmentation": "sulci", "suffix": "morph", "extension": ".tsv"}
        (file,) = layout.get(level="group", table=kind, **query)
        assert Path(file.path).parent.name == folder
    # Simulated scans have no sidecars; the participant level's tests validate real ones.
    assert [e for e in validator_errors(output) if not e["location"].startswith("/sub-")] == []


def test_factors_and_components_recover_what_varies(cohort, command):
    root, output = cohort()
    model = "--model", "L_central_factor2 + age", "--test-maps", "none", "--errors", "classical"
    assert command(root, output, "group", "--shape", "central", *model)[0] == 0
    loadings = table(output, "desc-shape_loadings").query("hemi == 'L' and variable == 'depth'")
    strongest = loadings.pivot(index="position", columns="component", values="loading").idxmax(
        axis=1
    )
    assert strongest.tolist() == np.repeat(["factor1", "factor2", "factor3"], [33, 34, 33]).tolist()

    scores, stations = table(output, "desc-shape_scores"), table(output, "desc-along_profiles")
    bend = stations.query("hemi == 'L' and position == 25").offset.to_numpy()
    for component in ("pc1", "isomap1"):
        assert abs(np.corrcoef(scores[f"L_central_{component}"], bend)[0, 1]) > 0.95
    assert scores.filter(like="L_central_factor").corr().to_numpy() == pytest.approx(
        np.eye(3), abs=1e-6
    )
    found = table(output, "desc-along_stats").query("measure == 'depth' and p < 1e-8")
    assert (set(found.hemi), list(found.position)) == ({"L"}, list(range(34, 68)))
    assert "factor3" in set(table(output, "desc-shape_stats").measure)


def test_displacement_is_written_for_each_later_scan(cohort, command):
    root, output = cohort(12, 2)
    assert command(root, output, "group", "--shape", "central")[0] == 0
    moves = table(output, "desc-shape_displacement").query("hemi == 'L' and position == 25")
    rows = table(output, "desc-along_profiles").query("hemi == 'L' and position == 25")
    assert len(moves) == 12
    assert np.corrcoef(moves.dy, np.diff(rows.offset.to_numpy().reshape(-1, 2))[:, 0])[0, 1] > 0.9


def sulci(count=8):
    """Wavy sheets 60 mm long and 12 deep, in all directions; the first lies flat in y = 0."""
    along, random, found = np.linspace(0, 1, 100), np.random.default_rng(0), {}
    for k in range(count):
        ridge = np.column_stack([60 * along, 3 * np.sin(9 * along) * (k > 0), 0 * along])
        curves = np.array([ridge, ridge - 12 * np.sin(np.pi * along)[:, None] * [0, 0, 1]])
        turn = Rotation.random(random_state=k).as_matrix()
        found[f"s{k}"] = curves @ turn + random.uniform(-50, 50, 3) if k else curves
    return found


def test_one_sulcus_that_moves_is_told_from_the_head_moving():
    earlier, turn = sulci(), Rotation.from_euler("xyz", [20, -35, 50], degrees=True).as_matrix()
    later = {
        name: (curves + np.array([0, 1.5, 0]) * (name == "s0")) @ turn + 30
        for name, curves in earlier.items()
    }
    later["s3"] = later["s3"][:, ::-1]
    later = align(later, earlier)
    assert hausdorff(earlier["s0"], later["s0"]) == pytest.approx((1.5, 1.5), abs=0.05)
    assert hausdorff(earlier["s3"], later["s3"])[1] < 0.05
    assert np.abs(displacement(earlier["s0"], later["s0"]) - [0, 1.5, 0]).max() < 0.05


def test_the_spline_follows_a_stretch_that_closest_points_would_miss():
    before = sulci()["s0"]
    moves = displacement(before, before * [1.1, 1, 1])
    assert moves[0, :, 0] == pytest.approx(0.1 * before[0, :, 0], abs=0.1)
