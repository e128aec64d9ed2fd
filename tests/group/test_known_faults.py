"""What is known to be wrong with a scan or its results reaches the group level."""

import zipfile

import pytest

from benchmarks.cohorts import template
from benchmarks.datasets import read_rows, write_gifti_hemisphere
from bids_sulcal.report.verdicts import check_limits
from tests import inputs


def test_swapped_sides_and_a_lacking_one_are_flagged(tmp_path, command):
    root, output = tmp_path / "in", tmp_path / "out"
    for name, sides in {"half": "L", "ok": "LR", "swapped": "RL"}.items():
        for hemi, side in zip("LR", sides, strict=False):
            white, pial = template(side), template(side, "pial")
            write_gifti_hemisphere(root, name, hemi, white.vertices, pial.vertices, pial.faces)
    options = "--measures", "registration", "--output-spaces", "none"
    for level in ("participant", "group"):
        assert command(root, output, level, *options)[0] == 0
    assert [(row["flagged"], row["reasons"]) for row in read_rows(output / "group/qc.tsv")] == [
        ("1", "It has hemisphere L only."),
        ("0", "n/a"),
        ("1", "Left and right are swapped, or mirrored."),
    ]


@pytest.mark.parametrize(("least", "wrong"), [(0.7, False), (0.8, True)])
def test_the_fit_is_judged_by_the_users_own_limit(least, wrong):
    (check,) = check_limits({"template_fit": 0.75}, {"registration.min_fit": least})
    assert bool(check.problem) == wrong


@pytest.mark.parametrize("archive", [["--archive"], []])
def test_damaged_bytes_cost_one_scan_which_is_then_redone(tmp_path, command, archive):
    root, output = tmp_path / "in", tmp_path / "out"
    for name in "ab":
        inputs.freesurfer(root / f"sub-{name}", sides=["lh"])
    options = "--measures", "depth", *archive
    assert command(root, output, "participant", *options)[0] == 0
    member = "sub-b/anat/sub-b_seg-hemisphere_morph.tsv"
    path = output / ("sub-b.zip" if archive else member)
    content = bytearray(path.read_bytes())
    at = zipfile.ZipFile(path).getinfo(member).header_offset + 150 if archive else len(content) - 60
    content[at : at + 16] = bytes(16)
    path.write_bytes(content)
    assert command(root, output, "group", *options)[0] == 1
    assert [row["status"] for row in read_rows(output / "group/scans.tsv")] == ["done", "damaged"]
    assert len(read_rows(output / "group/seg-hemisphere_morph.tsv")) == 1
    assert "1 done, 1 up to date" in command(root, output, "participant", *options)[1]
    assert command(root, output, "group", *options)[0] == 0
