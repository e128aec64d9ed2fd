import json
import re
import shutil

import numpy as np

from benchmarks.datasets import read_rows
from bids_sulcal.group.tables.stacks import Layout
from tests import inputs


def test_long_tables_hold_the_scans_rows(study):
    rows = read_rows(study[1] / "group/seg-lobes_morph.tsv")
    assert list(rows[0])[:2] == ["participant_id", "session_id"]
    assert {(r["participant_id"], r["session_id"]) for r in rows} == {
        ("sub-01", "n/a"),
        ("sub-02", "ses-a"),
    }
    own = read_rows(study[1] / "sub-01/anat/sub-01_seg-lobes_morph.tsv")
    assert [dict(list(row.items())[3:]) for row in rows if row["scan"] == "sub-01"] == own


def test_wide_tables_have_a_row_a_scan_with_covariates(study):
    wide = {row["scan"]: row for row in read_rows(study[1] / "group/wide/seg-hemisphere_morph.tsv")}
    assert [row["age"] for row in wide.values()] == ["61.5", "n/a", "n/a"]
    for row in read_rows(study[1] / "group/seg-hemisphere_morph.tsv"):
        assert wide[row["scan"]][f"{row['hemi']}_cortex_width_mean"] == row["width_mean"]
    assert wide["sub-03_ses-a_run-1"]["R_cortex_width_mean"] == "n/a"


def test_lists_what_is_missing_or_damaged(copy_of_study, command):
    root, output = copy_of_study
    shutil.rmtree(output / "sub-01")
    inputs.cut(next(output.glob("sub-03/**/*hemisphere_morph.tsv")))
    (root / "sub-02").mkdir()
    (root / "sub-02/sub-02_sessions.tsv").write_text("session_id\tage\nses-a\t50\nses-b\t52\n")
    status, said = command(root, output, "group")
    assert {row["scan"]: row["status"] for row in read_rows(output / "group/scans.tsv")} == {
        "sub-01": "missing",
        "sub-02_ses-a": "done",
        "sub-02_ses-b": "missing",
        "sub-03_ses-a_run-1": "damaged",
        "sub-04": "missing",
    }
    assert status == 1
    assert "Missing: sub-01, sub-02_ses-b, sub-04" in said
    assert [row["age"] for row in read_rows(output / "group/wide/seg-dkt_morph.tsv")] == ["50"]
    assert not list(output.glob("group/**/seg-desikan*"))


def test_refuses_mixed_parameters_unless_told(copy_of_study, command, tmp_path):
    root, output = copy_of_study
    (tmp_path / "c.toml").write_text("[width]\nlevel_step = 0.4")
    command(
        root, output, "participant", "--config", tmp_path / "c.toml", "--participant-label", "03"
    )
    status, said = command(root, output, "group", "--model", "1")
    assert status == 2
    assert "sub-01, sub-02_ses-a (width.level_step = 0.2); sub-03_ses-a_run-1 (width" in said
    assert command(root, output, "group")[0] == 0
    assert "different parameters" in (output / "group/scans.json").read_text()


def test_needs_results(study, command, tmp_path):
    status, said = command(study[0], tmp_path / "out", "group")
    assert status == 2
    assert "Run the participant level first" in said
    assert not (tmp_path / "out").exists()


def test_results_of_version_0_1_are_gathered_beside_new_ones(copy_of_study, command):
    """Those had no profiles, no report, fewer columns and fewer sections of parameters."""
    root, output = copy_of_study
    anat = output / "sub-01/anat"
    record = json.loads((anat / "sub-01_provenance.json").read_text())
    for path in anat.glob("*_profiles.*"):
        del record["Files"][path.name.removeprefix("sub-01_")]
        path.unlink()
    for seg in ("hemisphere", "sulci"):
        path = anat / f"sub-01_seg-{seg}_morph.tsv"
        rows = [line.split("\t") for line in path.read_text().splitlines()]
        lines = ["\t".join(row[: rows[0].index("thickness_mean") + 1]) + "\n" for row in rows]
        record["Files"][f"seg-{seg}_morph.tsv"] = path.write_text("".join(lines))
    del record["Report"], record["Extras"]
    parameters = {
        k: v for k, v in record["Parameters"].items() if not re.match("profiles|.*main_f", k)
    }
    record |= {"Version": "0.1.0", "Parameters": parameters}
    (anat / "sub-01_provenance.json").write_text(json.dumps(record))

    status, said = command(root, output, "group", report=True)
    assert status == 0
    assert "several versions: 0.1.0" in said
    assert "Run sub-01 again" in " ".join(said.split())
    rows = read_rows(output / "group/seg-hemisphere_morph.tsv")
    assert [row["n_handles"] for row in rows] == ["n/a", "n/a", "0", "0", "0"]
    assert rows[0]["width_mean"] == rows[2]["width_mean"]
    assert "1 done, 2 up to date" in command(root, output, "participant")[1]


def test_a_cohort_in_which_every_scan_failed_gets_its_report(tmp_path, command):
    inputs.cut(inputs.freesurfer(tmp_path / "in/sub-1") / "surf/lh.pial")
    for level in ("participant", "group"):
        assert (
            command(tmp_path / "in", tmp_path / "out", level, "--measures", "depth", report=True)[0]
            == 1
        )
    assert "is truncated" in (tmp_path / "out/group.html").read_text()


def test_scans_that_are_parsed_together_keep_their_own_rows():
    keys = ("central", "L"), ("central", "R")
    layout = Layout("seg-sulci_morph.tsv", keys, ("length", "absent", "area"))
    scans = [
        b"central\tR\t1\t2\n",
        b"",
        b"other\tL\t3\t4\ncentral\tR\t5\tn/a\ncentral\tL\t7\t8\n",
    ]
    found = layout.parse_each(["name", "hemi", "area", "length"], scans)
    expected = [
        [[0, 0, 0], [2, 0, 1]],
        [[0, 0, 0], [0, 0, 0]],
        [[8, 0, 7], [0, 0, 5]],
    ]
    np.testing.assert_array_equal(found, np.where(expected, expected, np.nan))
