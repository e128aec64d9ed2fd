#!/usr/bin/env bash
# Install the lowest version of each dependency that pyproject.toml allows, and run both levels.
source "$(dirname "$0")/common.sh"
cd "$scratch"
python3 - "$repository/pyproject.toml" >lowest.txt <<'END'
import sys
import tomllib

with open(sys.argv[1], "rb") as file:
    print("\n".join(tomllib.load(file)["project"]["dependencies"]).replace(">=", "=="))
END
python3 -m venv venv
venv/bin/pip install --quiet --requirement lowest.txt "$repository"
# The benchmarks are copied, so that the installed package is the one that runs.
cp -r "$repository/benchmarks" .
venv/bin/python - <<'END'
from pathlib import Path

from benchmarks.cohorts import simulate_surfaces

simulate_surfaces(Path("data"), 6, labelled=False)
END
venv/bin/bids-sulcal data out participant --export nifti freesurfer vtk sheets --archive
venv/bin/bids-sulcal data out group --model age --permutations 20 --table-format parquet
test -s out/group/space-fsaverage5_clusters.tsv -a -s out/group.html || fail "no results"
echo "The lowest versions work."
