import os
import pty
import subprocess
from contextlib import suppress

import pytest

from benchmarks.datasets import COMMAND
from bids_sulcal.cli.arguments import build_parser
from bids_sulcal.cli.machine import granted_cpus


def parse(options):
    return build_parser().parse_args(["in", "out", "participant", *options.split()])


def test_underscores_mean_the_same():
    options = "--participant~label 1 2 --session~label a --n~cpus 3 --fs~subjects~dir d --dry~run"
    options += " --no~report --skip~bids~validation"
    assert parse(options.replace("~", "_")) == parse(options.replace("~", "-"))
    assert parse("--participant_label 1 --participant-label 2").participant_label == ["1", "2"]


@pytest.mark.parametrize("options", ["--nprocs 0", "--shard 0/2", "--shard 3/2", "--measures x"])
def test_wrong_usage(options):
    with pytest.raises(SystemExit, match="2"):
        parse(options)


def test_nothing_to_do(study, command, tmp_path):
    cases = {
        "is not a folder": [tmp_path / "absent"],
        "holds no cortical surfaces": [tmp_path],
        "no surfaces for sub-09": [study[0], "--participant-label", "01", "09"],
        "neither a file nor a preset": [study[0], "--config", "absent.toml"],
    }
    for cause, (root, *options) in cases.items():
        status, said = command(root, tmp_path / "out", "participant", *options)
        assert status == 2
        assert cause in said
    assert not (tmp_path / "out").exists()


def test_a_dry_run_lists_the_files_of_its_shard(study, command, tmp_path):
    shards = [
        command(study[0], tmp_path / "o", "participant", "--dry-run", "--shard", f"{k}/2")[1]
        for k in "12"
    ]
    assert [said.count(": to do") for said in shards] == [2, 1]
    assert "sub-02_ses-a/label/rh.aparc.DKTatlas.annot" in shards[1]
    assert not (tmp_path / "o").exists()


def test_cpus_follow_the_tightest_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    (tmp_path / "cpu.max").write_text("max 100000\n")
    assert granted_cpus(tmp_path) == 16
    (tmp_path / "cpu.max").write_text("450000 100000\n")
    assert granted_cpus(tmp_path) == 4
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert granted_cpus(tmp_path) == 3


def test_a_bar_on_a_terminal_and_plain_lines_elsewhere(study, tmp_path):
    arguments = [*COMMAND, study[0], tmp_path, "participant", "--participant-label", "03"]
    ours, theirs = pty.openpty()
    process = subprocess.Popen(arguments, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
    os.close(ours)
    assert process.wait() == 0
    assert b"Measuring" in shown
    assert b"100%" in shown
    plain = subprocess.run(arguments, capture_output=True, text=True).stderr
    assert "[1/1] sub-03_ses-a_run-1 is up to date\n" in plain
    assert "\x1b" not in plain
