import io
import zipfile

import pandas as pd

import bids_sulcal
from benchmarks.datasets import results_bytes
from bids_sulcal.group.tables import gather
from bids_sulcal.outputs.frames import read_frame
from tests import inputs
from tests.validator import validator_errors


def group_files(output):
    return {
        path: path.read_bytes() for path in output.glob("group/**/*.tsv") if path.stem != "scans"
    }


def test_archives_stand_in_for_folders_even_in_a_mix(copy_of_study, command):
    root, output = copy_of_study
    before, tables = results_bytes(output), group_files(output)
    widths = bids_sulcal.read_results(output).maps("width", "L", "native")
    some = root, output, "participant", "--participant-label", "01", "03"
    assert "2 up to date" in command(*some, "--archive", report=True)[1]
    assert sorted(path.name for path in output.glob("sub-0[13]*")) == [
        "sub-01.html",
        "sub-01.zip",
        "sub-03_ses-a_run-1.html",
        "sub-03_ses-a_run-1.zip",
    ]
    assert "3 up to date" in command(*some[:3], report=True)[1]
    assert command(root, output, "group", report=True)[0] == 0
    assert (results_bytes(output), group_files(output)) == (before, tables)
    assert '"reports":[1,1,1]' in (output / "group.html").read_text()
    assert bids_sulcal.read_results(output).maps("width", "L", "native").equals(widths)
    assert validator_errors(output) == []

    inputs.cut(output / "sub-01.zip")
    status, said = command(root, output, "group")
    assert (status, "Damaged: sub-01" in said) == (1, True), said
    assert "1 done, 1 up to date" in command(*some)[1]
    assert (results_bytes(output), (output / "sub-01").exists()) == (before, False)
    with zipfile.ZipFile(output / "sub-01.zip") as archive:
        archive.extractall(output)
    (output / "sub-01.zip").unlink()
    assert "2 up to date" in command(*some)[1]


def test_parquet_and_several_processes_give_the_same_tables(copy_of_study, command, monkeypatch):
    root, output = copy_of_study
    tables = group_files(output)
    monkeypatch.setattr(gather, "_MANY", 1)
    assert command(root, output, "group", "--table-format", "parquet", "--nprocs", 2)[0] == 0
    assert len(list(output.glob("group/**/*.parquet"))) == 17
    for path, content in tables.items():
        if path.exists():
            assert (path.read_bytes(), path.with_suffix(".parquet").exists()) == (content, False)
        else:
            written, expected = (
                pd.read_parquet(path.with_suffix(".parquet")),
                read_frame(io.BytesIO(content)),
            )
            pd.testing.assert_frame_equal(written, expected, check_dtype=False, rtol=1e-6)
    command(root, output, "group")
    assert len(list(output.glob("group/**/*.parquet"))) == 17
    command(root, output, "group", "--table-format", "tsv")
    assert (group_files(output), list(output.glob("group/**/*.parquet"))) == (tables, [])
