"""Boutiques, Brainlife and Slurm. tests/system has the checks that need root."""

import json
import multiprocessing
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import pytest

from benchmarks.datasets import read_rows
from bids_sulcal import InputError, __version__, pool
from bids_sulcal.cli import machine
from bids_sulcal.cli.arguments import build_parser
from bids_sulcal.cli.boutiques import descriptor
from bids_sulcal.cli.slurm import slurm_script
from bids_sulcal.inputs.scans import Scan
from bids_sulcal.outputs.names import ScanName
from bids_sulcal.participant import batch, worker
from tests import inputs

ROOT = Path(__file__).parents[2]


def launch(folder, *command, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "HOME": str(folder)} | variables
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_the_descriptor_follows_the_parser_and_is_valid(tmp_path):
    assert json.loads((ROOT / "boutiques.json").read_text()) == descriptor(), "run: make generated"
    assert launch(tmp_path, "bosh", "validate", ROOT / "boutiques.json").stdout.strip() == "OK"


def test_bosh_runs_both_levels(study, tmp_path):
    invocation = {
        "InputDataset": str(study[0]),
        "OutputLocation": "my out",
        "SubjectLabel": ["02", "03"],
    }
    invocation |= {"Measures": ["width"], "NoReport": True, "Nprocs": 1, "Fwhm": 2.5}
    for level in ("participant", "group"):
        (tmp_path / "i.json").write_text(json.dumps(invocation | {"AnalysisLevel": level}))
        words = [
            "exec",
            "launch",
            "--no-container",
            "--skip-data-collection",
            ROOT / "boutiques.json",
        ]
        result = launch(tmp_path, "bosh", *words, "i.json")
        assert result.returncode == 0, result.stdout + result.stderr
    assert len(read_rows(tmp_path / "my out/group/seg-hemisphere_morph.tsv")) == 3


def test_one_version_and_every_dependency_pinned():
    assert f"ARG VERSION={__version__}\n" in (ROOT / "Dockerfile").read_text()
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pinned = re.findall(
        r"^([\w-]+)==", (ROOT / "container/requirements.txt").read_text().lower(), re.M
    )
    assert {requirement.split(">")[0] for requirement in needed} <= set(pinned)


def brainlife(folder, config):
    (folder / "config.json").write_text(config if isinstance(config, str) else json.dumps(config))
    status = launch(folder, ROOT / "main").returncode
    return status, json.loads((folder / "product.json").read_text())["brainlife"]


def test_brainlife(tmp_path):
    inputs.freesurfer(tmp_path / "input/output", sides=["lh"])
    (task := tmp_path / "task").mkdir()
    meta = [{"meta": {"subject": "A_1", "session": 2}}]
    status, messages = brainlife(
        task, {"freesurfer": "../input/output", "measures": "width, lines", "_inputs": meta}
    )
    assert (status, messages[0]["type"]) == (0, "success")
    assert any(m["type"] == "warning" and "hemisphere L only" in m["msg"] for m in messages)
    assert (task / "sulcal/sub-A1/ses-2/anat/sub-A1_ses-2_hemi-L_width.shape.gii").is_file()
    assert "<h1>sub-A1_ses-2</h1>" in (task / "report/html/index.html").read_text()


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ("{", "is not valid JSON"),
        ({}, 'needs "freesurfer"'),
        ({"freesurfer": "absent"}, "is no FreeSurfer subject folder"),
        ({"freesurfer": "s", "line_method": "other"}, "not valid: --line-method other"),
        ({"freesurfer": "s"}, "has no white or pial surface"),
    ],
)
def test_brainlife_shows_why_it_failed(tmp_path, config, cause):
    (tmp_path / "s/surf").mkdir(parents=True)
    status, (message,) = brainlife(tmp_path, config)
    assert (status > 0, message["type"]) == (True, "error")
    assert cause in message["msg"]


def test_the_slurm_script_passes_every_option_on(study, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = [
        "--model",
        "age + `a $b`",
        "--fwhm",
        "8",
        "--overwrite",
        "--measures",
        "width",
        "lines",
    ]
    status, script = command(
        study[0], "o%j", "participant", *options, "--slurm", 9, "--slurm-command", "app"
    )
    assert (status, list(tmp_path.iterdir())) == (0, [])
    sbatch = tmp_path / "sbatch"
    sbatch.write_text('#!/bin/bash\necho "$*" >> calls; tail -1 >> jobs; echo "7;cluster"\n')
    sbatch.chmod(0o755)
    (tmp_path / "run.sh").write_text(script)
    assert (
        launch(
            tmp_path,
            "bash",
            "run.sh",
            "--partition=x",
            "-d",
            "after:3",
            "--array=1-3%2",
            PATH=f"{tmp_path}:{os.environ['PATH']}",
        ).returncode
        == 0
    )

    array, group = (tmp_path / "calls").read_text().splitlines()
    assert {
        "--array=1-3",
        "--partition=x",
        f"--output={tmp_path}/o%%j/logs/slurm-%A_%a.log",
    } <= set(array.split())
    assert array.endswith("-d after:3 --array=1-3%2")
    assert group.endswith("--partition=x --dependency=afterany:7")
    assert "--array" not in group
    jobs = (tmp_path / "jobs").read_text().replace("$SLURM_ARRAY_TASK_ID", "2").splitlines()
    for job, more in zip(jobs, (["participant", "--shard", "2/3"], ["group"]), strict=True):
        expected = [
            str(study[0]),
            str(tmp_path / "o%j"),
            *more,
            *options,
            "--nprocs",
            "2",
            "--no-report",
        ]
        assert shlex.split(job)[:2] == ["exec", "app"]
        assert build_parser().parse_args(shlex.split(job)[2:]) == build_parser().parse_args(
            expected
        )


def test_the_slurm_script_survives_newlines_and_gives_way_on_memory(
    study, command, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    model = "age + `a\nEND_OF_JOB\ntouch broken\n`"
    options = "--model", model, "--slurm", 1, "--slurm-command", "printf '%s\\0'"
    (tmp_path / "run.sh").write_text(command(study[0], tmp_path / "o", "participant", *options)[1])
    sbatch = tmp_path / "sbatch"
    sbatch.write_text('#!/bin/bash\necho "$*" >> calls; bash >> words; echo 7\n')
    sbatch.chmod(0o755)
    for given in ([], ["--mem-per-cpu", "2G"]):
        path = f"{tmp_path}:{os.environ['PATH']}"
        assert launch(tmp_path, "bash", "run.sh", *given, PATH=path).returncode == 0
    assert (tmp_path / "words").read_text().split("\0").count(model) == 4
    calls = (tmp_path / "calls").read_text().splitlines()
    assert ["--mem=" in call for call in calls] == [True, True, False, False]


def test_over_a_thousand_shards_become_several_arrays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = [str(tmp_path), str(tmp_path / "out"), "participant", "--slurm", "2100"]
    arguments = build_parser().parse_args([*words, "--slurm-command", "echo"])
    scans = [Scan(ScanName(str(k)), tmp_path, "", {}) for k in range(2100)]
    (tmp_path / "run.sh").write_text(slurm_script(arguments, scans))
    sbatch = tmp_path / "sbatch"
    sbatch.write_text('#!/bin/bash\necho "$*" >> calls; bash >> jobs; wc -l < calls\n')
    sbatch.chmod(0o755)
    path = f"{tmp_path}:{os.environ['PATH']}"
    assert launch(tmp_path, "bash", "run.sh", PATH=path, SLURM_ARRAY_TASK_ID="7").returncode == 0
    calls = (tmp_path / "calls").read_text()
    assert re.findall(r"--array=1-(\d+)", calls) == ["1000", "1000", "100"]
    assert "--dependency=afterany:1:2:3" in calls
    shards = re.findall(r"--shard (\d+)/2100", (tmp_path / "jobs").read_text())
    assert shards == ["7", "1007", "2007"]


def test_brainlife_ignores_the_package_in_its_clone(tmp_path):
    (tmp_path / "bids_sulcal").mkdir()
    (tmp_path / "bids_sulcal/__init__.py").write_text("raise SystemExit(9)")
    assert 'needs "freesurfer"' in brainlife(tmp_path, {})[1][0]["msg"]


def test_results_that_bosh_would_discard_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_MARKS", [tmp_path])
    monkeypatch.setenv("BIDS_SULCAL_PREBUILT", "1")
    machine.check_mounted(Path("/not/mounted"))
    for variable in descriptor()["environment-variables"]:
        monkeypatch.setenv(variable["name"], variable["value"])
    machine.check_mounted(Path("/dev/on-another-device"))
    with pytest.raises(InputError, match="lost with the container"):
        machine.check_mounted(Path("/not/mounted"))


def test_a_system_without_file_locks_is_told_what_is_supported(tmp_path):
    code = "import sys; sys.modules['fcntl'] = None; from bids_sulcal.cli import main; exit(main())"
    result = launch(tmp_path, sys.executable, "-c", code, "in", "out", "participant")
    assert (result.returncode, "WSL" in result.stderr) == (2, True)


def test_processes_that_start_together_compile_a_kernel_once(tmp_path):
    code = "import numpy as n, bids_sulcal.mesh.arrays as a; a.group_by(n.array([1, 0]), 2); "
    code += "print(len(a.group_by.stats.cache_misses))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    both = [
        subprocess.Popen([sys.executable, "-c", code], env=environment, stdout=subprocess.PIPE)
        for _ in range(2)
    ]
    assert sorted(process.communicate()[0].strip() for process in both) == [b"0", b"1"]


def test_a_first_run_warms_up_on_a_spare_cpu_and_leaves_no_process(tmp_path, command, monkeypatch):
    measured, measure, before = [], worker.measure_hemisphere, multiprocessing.active_children()

    def in_background(function, task):
        function(task)  # here too, since nobody hears of a failure there
        return pool.in_background(time.sleep, 600)

    monkeypatch.setattr(batch, "in_background", in_background)
    monkeypatch.setattr(batch, "is_compiled", lambda: False)
    monkeypatch.setattr(worker, "measure_hemisphere", lambda job: measured.append(measure(job)))
    inputs.fmriprep(tmp_path / "in", "sub-01", hemis="L")
    for nprocs in (1, 2):
        options = "--nprocs", nprocs, "--measures", "depth", "--output-spaces", "none"
        assert command(tmp_path / "in", tmp_path / str(nprocs), "participant", *options)[0] == 0
        assert ["depth" in result.seconds for result in measured] == [True] * (nprocs - 1)
    assert multiprocessing.active_children() == before


def test_kernels_run_with_nowhere_to_cache(tmp_path):
    code = (
        "import numpy as n, bids_sulcal.mesh.arrays as a; print(a.group_by(n.array([1, 0]), 2)[1])"
    )
    (file := tmp_path / "file").touch()
    result = launch(tmp_path, sys.executable, "-c", code, NUMBA_CACHE_DIR=str(file / "below"))
    assert result.stdout == "[1 0]\n"
    assert "No writable folder" in result.stderr


def test_a_change_in_another_file_compiles_a_kernel_again(tmp_path):
    package = tmp_path / "bids_sulcal"
    shutil.copytree(ROOT / package.name, package, ignore=shutil.ignore_patterns("*cache*"))
    (package / "mesh/toy.py").write_text(
        "from .compiling import kernel\nfrom .limits import TOY\n@kernel\ndef toy(): return TOY\n"
    )
    code = "from bids_sulcal.mesh.toy import toy; print(toy(), len(toy.stats.cache_hits))"
    said = []
    for value in (1, 1, 22):
        (package / "mesh/limits.py").write_text(f"TOY = {value}")
        said.append(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).split())
    assert said == [[b"1", b"0"], [b"1", b"1"], [b"22", b"0"]]
    assert len(list(package.rglob("*.nbi"))) == 1
