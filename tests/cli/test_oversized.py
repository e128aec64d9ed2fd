"""Input that is too large or too deep gets one line, in a process of limited memory."""

import resource
import subprocess
import zipfile

import numpy as np
import pytest

from benchmarks.datasets import COMMAND
from bids_sulcal import InputError
from bids_sulcal.stats.design import build_design
from bids_sulcal.stats.formula import parse_formula

TEXTS = {
    "deep": "a=" + "[" * 200_000,
    "digits": '{"t1w": {"run": ' + "1" * 5000 + "}}",
    "dotted": "a." * 100_000 + "a = 1",
    "cells": "participant_id" + "," * 21_000_000,
    "lines": "participant_id\n" + "a\n" * 2_100_000,
}


def oversized(path):
    if path.name in TEXTS:
        path.write_text(TEXTS[path.name])
    elif path.name == "sparse":
        with path.open("wb") as file:
            file.truncate(6 << 30)
    else:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("header.json", "[" * 10**5 if path.name == "nested" else "{}")
            with archive.open("a.npy", "w") as file:
                header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
                np.lib.format.write_array_header_1_0(file, header)
    return path


@pytest.mark.parametrize(
    ("option", "kind"),
    [
        *(("--bids-filter-file", kind) for kind in ("deep", "digits", "sparse")),
        *(("--config", kind) for kind in ("deep", "digits", "dotted", "sparse")),
        *(("--norms-file", kind) for kind in ("nested", "huge", "sparse")),
        *(("--covariates", kind) for kind in ("cells", "lines", "sparse")),
        ("--model", "*".join("abcdefghijklmnop")),
        ("--model", "(" * 999),
        ("--norms", "a+" * 6000),
    ],
    ids=lambda text: text[:20],
)
def test_one_line_names_the_limit(study, tmp_path, option, kind):
    value = oversized(tmp_path / kind) if kind.isalpha() else kind
    result = subprocess.run(
        [*COMMAND, *study, "group", option, value],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2),
    )
    (line,) = result.stderr.splitlines()
    assert (result.returncode, "limit of" in line) == (2, True)
    assert (str(value) if kind.isalpha() else option) in line


def test_a_product_of_many_groups_is_counted_and_not_built():
    table = {name: [f"g{k % 99}" for k in range(100)] for name in "abcdef"}
    with pytest.raises(InputError, match="but only 100 scans"):
        build_design(parse_formula("a*b*c*d*e*f"), table, 100)
