#!/usr/bin/env bash
# Upgrade an installation of the last release that has been used: it must give a fresh one's bytes.
source "$(dirname "$0")/common.sh"
released=0cdc040
real_brain "$scratch/data"
cd "$scratch"
mkdir old
git -C "$repository" archive $released | tar -x -C old
for name in upgraded fresh; do
    python3 -m venv $name
done
upgraded/bin/pip install --quiet ./old
upgraded/bin/bids-sulcal data before participant
[ -n "$(find upgraded -name '*.nbi')" ] || fail "the release left no compiled code behind"
upgraded/bin/pip install --quiet --upgrade "$repository"
fresh/bin/pip install --quiet "$repository"
for name in upgraded fresh; do
    $name/bin/bids-sulcal data out-$name participant
    (cd out-$name && find sub-* -name '*.gii' -o -name '*.tsv' | sort | xargs sha256sum) >$name.sums
done
diff upgraded.sums fresh.sums || fail "the upgrade gives other results"
echo "All $(wc -l <fresh.sums) maps and tables are the same."
