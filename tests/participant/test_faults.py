import errno
import itertools
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nibabel as nib
import pytest

from benchmarks.datasets import COMMAND, read_rows, results_bytes
from bids_sulcal.outputs.folder import OutputFolder
from bids_sulcal.outputs.names import ScanName, Selection
from bids_sulcal.participant import planning
from tests import forked, inputs


def start(*arguments):
    command = [*COMMAND, *map(str, arguments), "--no-report"]
    # A shell's background job, such as this test run may be, passes on that it ignores Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    finally:
        signal.signal(signal.SIGINT, before)


def listing(output):
    return sorted(path.relative_to(output) for path in output.glob("sub-*/**/*"))


def test_bad_scans_get_one_message_each_and_the_rest_finish(tmp_path, command):
    root, output = tmp_path / "in", tmp_path / "out"
    surf = {
        s: inputs.freesurfer(root / s) / "surf" for s in ("absent", "cut", "fine", "mismatched")
    }
    (surf["absent"] / "rh.pial").unlink()
    inputs.cut(surf["cut"] / "rh.pial")
    _, pial, faces = inputs.mesh()
    nib.freesurfer.write_geometry(
        surf["mismatched"] / "rh.white", pial[[*range(len(pial)), 0]], faces
    )

    status, said = command(root, output, "participant")
    errors = sorted(
        (line for line in said.splitlines() if line.startswith("error")), key=lambda e: e.split()[2]
    )
    causes = {"absent": "is missing", "cut": "is truncated", "mismatched": "vertices, but"}
    assert status == 1
    for error, (name, cause) in zip(errors, causes.items(), strict=True):
        assert f"{surf[name]}/rh.pial: " in error
        assert cause in error
    assert [path.name for path in output.glob("sub-*")] == ["sub-fine"]

    assert command(root, output, "group")[0] == 1
    rows = read_rows(output / "group/scans.tsv")
    assert [row["status"] for row in rows] == ["failed", "failed", "done", "failed"]
    assert "is truncated" in rows[1]["reason"]

    inputs.freesurfer(root / "cut")
    assert command(root, output, "participant", "--participant-label", "cut")[0] == 0
    command(root, output, "group")
    assert read_rows(output / "group/scans.tsv")[1]["status"] == "done"


def test_a_rerun_redoes_only_what_changed(copy_of_study, command, monkeypatch):
    root, output = copy_of_study

    def to_do(*options):
        said = command(root, output, "participant", "--dry-run", *options)[1]
        return [line.split(":")[0] for line in said.splitlines() if ": to do" in line]

    assert "0 done, 3 up to date" in command(root, output, "participant")[1]
    changes = ["--config infant", "--line-method watershed", "--export vtk"]
    for options in ("--overwrite", "--absolute-length central", *changes):
        assert len(to_do(*options.split())) == 3
    with monkeypatch.context() as patch:
        patch.setattr(planning, "__version__", "99")
        assert len(to_do()) == 3

    thickness = root / "derivatives/freesurfer/sub-01/surf/lh.thickness"
    nib.freesurfer.write_morph_data(thickness, inputs.thickness() + 1)
    assert to_do() == ["sub-01"]
    next(output.glob("sub-02/**/*width.shape.gii")).unlink()
    assert to_do() == ["sub-01", "sub-02_ses-a"]


def test_no_stale_file_is_left(copy_of_study, command):
    root, output = copy_of_study
    for path in root.glob("derivatives/freesurfer/sub-01/*/rh.*"):
        path.unlink()
    (output / "sub-01/anat/notes.txt").touch()
    options = root, output, "participant", "--participant-label", "01"
    assert "it needs rh.pial" in command(*options, "--config", "infant")[1]
    command(*options, "--measures", "depth", "--overwrite")
    names = " ".join(path.name for path in (output / "sub-01/anat").iterdir())
    assert "travel_depth" in names
    assert "notes.txt" in names
    assert not any(part in names for part in ("width", "basins", "lines", "hemi-R"))


def test_a_failed_rerun_keeps_the_old_results(copy_of_study, command):
    root, output = copy_of_study
    before = results_bytes(output)
    inputs.unfetch(root / "derivatives/freesurfer/sub-01/surf/lh.white")
    status, said = command(
        root, output, "participant", "--export", "vtk", "--participant-label", "01"
    )
    assert (status, results_bytes(output)) == (1, before)
    assert "datalad get" in said


@pytest.mark.parametrize("archive", [[], ["--archive"]])
def test_killed_at_ten_moments(study, command, tmp_path, archive):
    root, reference = study[0], tmp_path / "whole"
    level = "participant", "--participant-label", "02", "03", "--measures", "depth", *archive
    start(root, reference, *level).communicate()
    began = time.perf_counter()
    forked.start_warm(root, tmp_path / "timed", *level).join()
    duration, moments, ends = time.perf_counter() - began, random.Random(0), []
    for trial in range(10):
        output = tmp_path / str(trial)
        process = forked.start_warm(root, output, *level)
        if trial % 2:  # the brief spells of writing are the moments that matter most
            while process.is_alive() and not any(
                output.glob(f"{'logs/staging/*/.' * bool(archive)}sub-0{trial // 2 % 2 + 2}*")
            ):
                time.sleep(0.001)
        time.sleep(moments.uniform(0, 0.03 if trial % 2 else duration))
        forked.kill(process)
        ends.append(process.exitcode)
        assert command(root, output, *level)[0] == 0
        assert results_bytes(output) == results_bytes(reference)
        assert listing(output) == listing(reference)
    assert set(ends) - {0} == {-signal.SIGKILL}


def test_killed_at_every_step_of_a_commit(tmp_path):
    code = """if True:
        import os, sys
        from pathlib import Path
        from bids_sulcal.outputs.folder import OutputFolder, ScanName
        steps = iter(range(int(sys.argv[2])))
        def die(event, _):
            if event in ("open", "os.rename", "os.remove") and next(steps, None) is None:
                os._exit(9)
        sys.addaudithook(die)
        OutputFolder(Path(sys.argv[1])).commit(ScanName("1"), {"b": b"new", "c": b"new"}, {})
    """
    name, states = ScanName("1"), set()
    for step in itertools.count():
        output = OutputFolder(tmp_path / str(step))
        output.commit(name, {"a": b"old", "b": b"old"}, {})
        status = subprocess.call([sys.executable, "-c", code, output.root, str(step)])
        record = output.record(name)
        whole = output.is_whole(name, record)
        states.add(
            tuple(output.path(name, e).read_bytes() for e in record["Files"]) if whole else None
        )
        output.commit(name, {"d": b"last"}, {})
        assert sorted(os.listdir(output.root / name.folder)) == ["sub-1_d", "sub-1_provenance.json"]  # noqa: PTH208
        if status == 0:
            break
    assert states == {(b"old", b"old"), None, (b"new", b"new")}


def workers(process):
    """The process ids of its workers, once there is one."""
    while process.poll() is None:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        if found := [
            int(c) for c in children if b"spawn_main" in Path(f"/proc/{c}/cmdline").read_bytes()
        ]:
            return found
        time.sleep(0.01)
    raise AssertionError("no worker was started")


needs_proc = pytest.mark.skipif(
    not Path("/proc/thread-self/children").exists(), reason="needs Linux's list of child processes"
)


@needs_proc
@pytest.mark.parametrize("death", [signal.SIGKILL, signal.SIGSEGV])
def test_a_dead_worker_fails_its_scan_only(study, tmp_path, death):
    process = start(study[0], tmp_path, "participant", "--nprocs", 1)
    os.kill(workers(process)[0], death)
    said = process.communicate()[1]
    assert process.returncode == 1
    assert f"sub-01 failed: hemisphere L: its process died (signal {death.value}" in said
    assert sorted(path.name for path in tmp_path.glob("sub-*")) == ["sub-02", "sub-03"]


@needs_proc
@pytest.mark.parametrize("request_to_stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_cleanly(study, tmp_path, request_to_stop):
    process = start(study[0], tmp_path, "participant", "--nprocs", 1)
    (worker,) = workers(process)
    time.sleep(0.2)
    os.killpg(process.pid, request_to_stop)
    said = process.communicate()[1]
    assert process.returncode == 130
    assert "Interrupted" in said
    assert "Traceback" not in said
    assert not Path(f"/proc/{worker}").exists()
    assert not [*tmp_path.rglob("*.partial"), *tmp_path.rglob("*_failed.json")]


def test_a_full_disk_ends_cleanly_and_costs_no_result(copy_of_study, command, monkeypatch):
    root, output = copy_of_study
    before, room = (results_bytes(output), listing(output)), iter(range(5))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    status, said = command(root, output, "participant", "--config", "infant")
    assert status == 1
    assert said.count("No space left on device") == 1
    assert (results_bytes(output), listing(output)) == before


def test_many_jobs_share_one_output_folder(study, tmp_path):
    options = [["--shard", f"{k}/3"] for k in (1, 2, 3)] + [["--overwrite"]] * 2
    jobs = [start(study[0], tmp_path, "participant", "--nprocs", 1, *more) for more in options]
    said = [job.communicate()[1] for job in jobs]
    assert [job.returncode for job in jobs] == [0] * 5, said
    assert results_bytes(tmp_path) == results_bytes(study[1])
    assert listing(tmp_path) == listing(study[1])
    assert len(OutputFolder(tmp_path).scans(Selection())) == 3


@pytest.mark.parametrize(
    "target",
    [
        ".",
        "results",
        "derivatives",
        "derivatives/freesurfer",
        "derivatives/fmriprep",
        "derivatives/freesurfer/sub-01/x",
    ],
)
def test_never_writes_into_another_dataset(copy_of_study, command, target):
    root = copy_of_study[0]
    before = {path: path.stat().st_mtime_ns for path in root.rglob("*")}
    for level in ("participant", "group"):
        status, said = command(root, root / target, level)
        assert status == 2
        assert "Choose a" in said
    assert {path: path.stat().st_mtime_ns for path in root.rglob("*")} == before


def test_may_write_under_derivatives_and_leaves_the_input_alone(copy_of_study, command):
    root = copy_of_study[0]
    before = {path: path.stat().st_mtime_ns for path in root.glob("derivatives/*/**/*")}
    output = root / "derivatives/bids-sulcal"
    assert command(root, output, "participant", "--participant-label", "03")[0] == 0
    assert command(root, output, "group")[0] == 0
    shutil.rmtree(output)
    assert {path: path.stat().st_mtime_ns for path in root.glob("derivatives/*/**/*")} == before


def test_another_job_may_claim_the_folder_while_it_is_checked(tmp_path, monkeypatch):
    lexists = os.path.lexists

    def claimed_just_after(path):
        monkeypatch.undo()
        found = lexists(path)
        OutputFolder(tmp_path).claim()
        return found

    monkeypatch.setattr(os.path, "lexists", claimed_just_after)
    OutputFolder(tmp_path).check()
    assert (tmp_path / "dataset_description.json").exists()


def test_a_newer_format_is_refused(copy_of_study, command):
    root, output = copy_of_study
    path = output / "dataset_description.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"FormatVersion": 99}))
    status, said = command(root, output, "participant")
    assert status == 2
    assert "Upgrade" in said
