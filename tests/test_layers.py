import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import bids_sulcal

PACKAGE = Path(bids_sulcal.__file__).parent
LAYERS = [
    {"__init__", "__main__"},
    {"cli", "api", "plotting"},
    {"participant", "group"},
    {"report"},
    {"hemisphere"},
    {"inputs"},
    {"outputs"},
    {"measures", "stats"},
    {"mesh"},
    {"pool"},
    {"errors", "faults", "folders"},
    {"zipped"},
    {"scratch"},
    {"version"},
]


def imports():
    """What each module imports of the package: late, or for types alone, too."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                home = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                for alias in node.names:
                    places = f"{home}.{alias.name}", home, f"{home}.__init__"
                    graph[name].add(next(place for place in places if place in paths))
    return graph


def test_imports_point_downwards():
    rank = {name: place for place, layer in enumerate(LAYERS) for name in layer}
    crossings = {(a.split(".")[1], b.split(".")[1]) for a, own in imports().items() for b in own}
    assert ("measures", "mesh") in crossings
    assert [(a, b) for a, b in crossings if a != b and rank[a] >= rank[b]] == []


def test_no_imports_run_in_a_circle():
    assert len(list(TopologicalSorter(graph := imports()).static_order())) == len(graph)


def test_the_main_process_imports_nothing_heavy():
    code = "import sys, bids_sulcal.cli.commands; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "nibabel", "scipy", "rich"} & set(loaded)


def test_it_writes_a_report_without_the_compiler():
    code = "import sys, bids_sulcal.report.scan_page; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "scipy"} & set(loaded)


def test_a_worker_starts_without_the_slow_libraries():
    code = "import sys, bids_sulcal.participant.worker, bids_sulcal.api; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "bids", "trimesh", "skimage", "nilearn"} & set(loaded)
