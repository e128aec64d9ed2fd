#!/usr/bin/env bash
# Build the image with buildah, and run it as Apptainer would. Needs root on Debian; no engine.
# If `apptainer` is installed, the image also goes through it, by the manual's commands.
# With --if-changed, do nothing if the Dockerfile and the pins are those that last passed.
source "$(dirname "$0")/common.sh"
cd "$repository"
recipe=(Dockerfile container/requirements.txt container/warm_up.py)
if [ "${1:-}" = --if-changed ] && sha256sum --check --status container/passed.sha256; then
    echo "The image's recipe has not changed since it passed."
    exit
fi
need buildah buildah
need debootstrap debootstrap
export BUILDAH_ISOLATION=chroot TMPDIR=$scratch
buildah() { command buildah --storage-driver vfs --root "$scratch/store" --runroot "$scratch/run" "$@"; }

echo "== Base image"
debootstrap --variant=minbase --include=ca-certificates bookworm "$scratch/base" >/dev/null
rm -rf "$scratch"/base/var/cache/apt/archives/*.deb "$scratch"/base/var/lib/apt/lists/*
mkdir "$scratch"/base/{data,out}
base=$(buildah from scratch)
buildah add --quiet "$base" "$scratch/base" /
buildah commit --quiet --rm "$base" localhost/base >/dev/null

echo "== Build"
# This machine's certificates serve the build only, in case it sits behind a proxy.
buildah bud --quiet --build-arg BASE=localhost/base --tag localhost/bids-sulcal \
    --build-arg REVISION="$(git rev-parse HEAD 2>/dev/null || true)" \
    --volume /etc/ssl/certs:/etc/ssl/certs:ro . >"$scratch/build.log" 2>&1 ||
    { tail -40 "$scratch/build.log"; fail "the build"; }
root=$(buildah mount "$(buildah from localhost/bids-sulcal)")
inspect() { buildah inspect --type image --format "$1" localhost/bids-sulcal; }
mapfile -t environment < <(inspect '{{range .OCIv1.Config.Env}}{{println .}}{{end}}' | grep .)
entrypoint=$(inspect '{{index .OCIv1.Config.Entrypoint 0}}')

megabytes=$(du --summarize --block-size=1000000 "$root" | cut -f1)
echo "Unpacked size: $megabytes MB"
((megabytes < 1200)) || fail "the image is over 1.2 GB"
[ -z "$(find "$root" -path '*/bin/*' -regextype egrep -regex '.*[/-](gcc|cc|g\+\+|clang|as|ld)')" ] ||
    fail "the image holds a compiler"
[ -z "$(find "$root" -name 'pyigl_*.so' ! -name 'pyigl_core.*')" ] ||
    fail "the image holds more of libigl than its core"
[ -n "$(find "$root" -path '*/bids_sulcal-*' -name NOTICE)" ] || fail "the image lacks NOTICE"

real_brain "$scratch/data"
# run OUTPUT ARGUMENTS...: as an unknown user, with no network, and nothing writable but OUTPUT.
run() {
    mkdir -p -m 777 "$scratch/$1"
    unshare --net --mount bash -euc '
        root=$1 data=$2 out=$3; shift 3
        mount --bind "$root" "$root" && mount -o remount,bind,ro "$root"
        mount --bind "$data" "$root/data" && mount -o remount,bind,ro "$root/data"
        mount --bind "$out" "$root/out"
        mount --bind /dev "$root/dev"
        mount -t proc proc "$root/proc"
        exec chroot --userspec=4321:4321 "$root" /usr/bin/env -i "$@"' \
        run "$root" "$scratch/data" "$scratch/$1" "${environment[@]}" NUMBA_DEBUG_CACHE=1 "${@:2}" 2>&1 |
        tee -a "$scratch/said" | { grep -v "^\[cache\]" || true; }
}

echo "== Both levels, cold"
run cold HOME=/nonexistent PYTHONUNBUFFERED=1 "$entrypoint" /data /out participant --export nifti
run cold HOME=/nonexistent "$entrypoint" /data /out group
test -s "$scratch/cold/group/seg-hemisphere_morph.tsv" -a -s "$scratch/cold/group.html" || fail "no group results"
compgen -G "$scratch/cold/sub-*.html" >/dev/null || fail "no report"

echo "== Models and figures, on a simulated cohort"
# With no CPU named in the key of the kernels' cache, every model of CPU finds them.
cp -r benchmarks "$scratch/data"
run cohort HOME=/nonexistent PYTHONPATH=/data TMPDIR=/out python -c '
from pathlib import Path
from benchmarks.cohorts import simulate_results
from bids_sulcal.mesh.arrays import group_by
assert group_by.targetctx.codegen().magic_tuple()[1:] == ("generic", "")
simulate_results(Path("/out"), 8, visits=2)'
group=(cohort HOME=/nonexistent "$entrypoint" /out/simulated /out/out group)
run "${group[@]}" --reliability --shape central
run "${group[@]}" --session-label 1 --model age --thickness-covariate --permutations 100
compgen -G "$scratch/cohort/out/group/maps/*pcluster*" >/dev/null || fail "no vertex-wise results"

if command -v apptainer >/dev/null; then
    echo "== $(apptainer --version)"
    buildah push --quiet localhost/bids-sulcal "docker-archive:$scratch/image.tar:bids-sulcal:test"
    (
        cd "$scratch"
        export APPTAINER_CACHEDIR=$scratch/cache
        apptainer --quiet build bids-sulcal.sif docker-archive://image.tar
        echo "As a SIF file: $(du --block-size=1000000 bids-sulcal.sif | cut -f1) MB"
        mkdir out
        # --userns is the default of an installation without setuid, and needs no privileges.
        for level in "participant --export nifti" group; do
            apptainer run --userns --cleanenv -B "$PWD/data":/data:ro -B "$PWD/out":/out \
                bids-sulcal.sif /data /out $level 2>&1 | tee -a said
        done
        mapfile -t files < <(cd cold && find . -name '*.tsv' -o -name '*.gii')
        for file in "${files[@]}"; do
            cmp "cold/$file" "out/$file" || fail "$file differs under Apptainer"
        done
        echo "All ${#files[@]} tables and maps equal those of the first run."
    )
else
    echo "Apptainer is not installed, so it was not tried."
fi
grep -q 'data loaded' "$scratch/said" || fail "no kernel was loaded from the image"
! grep -iE 'compile|data saved' "$scratch/said" || fail "a kernel was compiled at run time"

sha256sum "${recipe[@]}" >container/passed.sha256
echo "The image passed."
