"""The tutorial's commands, word for word: ``pytest tests/system/tutorial.py``."""

import os
import re
import subprocess
import sys
from pathlib import Path

from benchmarks.datasets import read_rows

ROOT = Path(__file__).parents[2]


def test_its_commands_give_what_it_says(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    blocks = re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(kind, *command):
        script = "".join(text for own, text in blocks if own == kind)
        environment = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
        done = subprocess.run(
            [*command, script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert "warning" not in done.stderr.lower()
        return " ".join(done.stdout.split())

    run("sh", "bash", "-ec")
    printed = run("python", sys.executable, "-c")
    table, methods = (" ".join(text.split()) for kind, text in blocks if kind == "text")
    assert printed.startswith(f"{table} # Methods")
    assert methods in printed
    clusters = read_rows(tmp_path / "out/group/space-fsaverage5_clusters.tsv")
    found = {(row["hemi"], row["sulci"]) for row in clusters if float(row["p_cluster"]) < 0.05}
    assert found == {("L", "central 100%")}
    tests = read_rows(tmp_path / "out/group/seg-sulci_stats.tsv")
    assert len(tests) == 20
    assert {(row["hemi"], row["name"]) for row in tests if row["n"] == "11"} == {("R", "cingulate")}
    for file in ("figure.png", "out/sub-02.html", "out/group.html"):
        assert (tmp_path / file).stat().st_size > 50_000
