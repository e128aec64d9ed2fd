"""``python -m benchmarks.review``: whether planted faults come first, and the page's speed."""

import json
import os
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import bids_sulcal
from bids_sulcal.inputs.surfaces.spheres import read_template
from bids_sulcal.measures.registration.warping import register
from bids_sulcal.outputs.folder import OutputFolder
from bids_sulcal.outputs.names import ScanName
from tests.browser import opened

from .datasets import DATA, run, write_gifti_hemisphere
from .figures import Figure, report
from .labelled import hemispheres, read_labelled
from .on_naming import EVERYONE, LESIONS
from .perturbations import resected

OPTIONS = "--measures", "sulci", "--output-spaces", "none"
#: In the left hemisphere of each of these people, two neighbours' names are exchanged.
EXCHANGED = {
    "adult1": ("central", "postcentral"),
    "adult2": ("superior_temporal", "inferior_temporal"),
    "adult3": ("superior_frontal", "middle_frontal"),
    "smriprep": ("collateral", "occipitotemporal"),
}
LESIONED = dict(zip(("ecog", "S1", "mdtb", "adult3"), LESIONS, strict=True))


def write_person(root, person, side_of=None, change=None):
    for hemi in hemispheres(person):
        white, pial, _ = read_labelled(person, (side_of or {}).get(hemi, hemi))
        white, pial = change(white, pial) if change and hemi == "L" else (white, pial)
        write_gifti_hemisphere(root, person, hemi, white.vertices, pial.vertices, pial.faces)


def with_lesion(name):
    def change(white, pial):
        template, (centre, radius, hollow) = read_template("L"), LESIONS[name]
        places = KDTree(template.sphere).query(register(white, template, pial).sphere)[1]
        gone = np.linalg.norm(template.white.vertices[places] - centre, axis=1) < radius
        return resected(white, pial, gone, hollow)

    return change


def ranks(output, person, orders):
    """Where the page puts that person's left side in each of the `orders`, and among how many."""
    with opened(output / "group/review.html") as page:
        page.wait_for_selector("#sheet[data-ready]")
        lists = [
            page.evaluate("(where) => review.list(where).map((own) => [own.scan, own.hemi])", where)
            for where in orders
        ]
    wanted = ([f"sub-{person}", "L"], [f"sub-{person}", ""])
    return [
        (1 + next(k for k, row in enumerate(own) if row[:2] in wanted), len(own)) for own in lists
    ]


def planted(scratch):
    """One fault at a time, among all the real hemispheres, with no atlas."""
    root, sound = scratch / "in", scratch / "sound"
    for person in EVERYONE:
        write_person(root, person)
    run(root, sound, "participant", *OPTIONS)

    def trial(title, person, orders, *options):
        output = shutil.copytree(sound, scratch / "trial")
        again = "--participant-label", person, "--no-report", "--overwrite", *options
        run(root, output, "participant", *OPTIONS, *again)
        run(root, output, "group", *OPTIONS)
        found = ranks(output, person, orders)
        shutil.rmtree(output)
        write_person(root, person)
        count = found[0][1]
        return Figure(
            f"{title}: place among {count}", [k for k, _ in found], f"<= {count // 10}", 0
        )

    for person, names in EXCHANGED.items():
        folds = bids_sulcal.read_results(sound, participant=person).table("folds")
        rows = folds[(folds.hemi == "L") & folds.name_1.isin(names)]
        rows = rows.assign(name=rows.name_1.map(dict(zip(names, names[::-1], strict=True))))
        rows[["scan", "hemi", "vertex", "name"]].to_csv(path := scratch / "wrong.csv", index=False)
        orders = [{"mode": "sulcus", "name": name} for name in names]
        title = f"`{names[0]}` and `{names[1]}` exchanged in {person}"
        yield trial(title, person, orders, "--sulci-corrections", path)
    for person, name in LESIONED.items():
        write_person(root, person, change=with_lesion(name))
        yield trial(f"A {name} lesion in {person}", person, [{"mode": "scans"}])
    write_person(root, "aomic", {"L": "R", "R": "L"})
    yield trial("Sides swapped in aomic", "aomic", [{"mode": "scans"}])
    sizes = [sum(p.stat().st_size for p in sound.glob(f"review/sub-{own}_*")) for own in EVERYONE]
    yield Figure(
        "Pictures of a scan: median, largest (MB)", np.quantile(sizes, [0.5, 1]) / 1e6, "<= 0.8", 2
    )


def copied(source, output, count, pictured):
    """`count` scans of links to the real ones' main tables; so many have their own pictures."""
    folder, people = OutputFolder(source), [own for own in EVERYONE if len(hemispheres(own)) == 2]
    OutputFolder(output).claim()
    (output / "review").mkdir()
    for number in range(count):
        was, now = people[number % len(people)], f"{number:05}"
        anat = output / f"sub-{now}/anat"
        anat.mkdir(parents=True)
        record = folder.record(ScanName(was))
        record["Files"] = {
            e: record["Files"][e] for e in ("seg-hemisphere_morph.tsv", "seg-sulci_morph.tsv")
        }
        for ending in record["Files"]:
            os.link(source / f"sub-{was}/anat/sub-{was}_{ending}", anat / f"sub-{now}_{ending}")
        for hemi in "LR" if number < pictured else ():
            text = (source / f"review/sub-{was}_hemi-{hemi}.js").read_text()
            text = text.replace(f'"sub-{was}"', f'"sub-{now}"')
            record["Review"][hemi] = (output / f"review/sub-{now}_hemi-{hemi}.js").write_text(text)
        (anat / f"sub-{now}_provenance.json").write_text(json.dumps(record | {"CRC32": {}}))


def speed(scratch):
    (root := scratch / "empty").mkdir()
    for count, pictured in ((500, 500), (40_000, 500)):
        copied(scratch / "sound", output := scratch / str(count), count, pictured)
        run(root, output, "group", *OPTIONS)
        with opened(output / "group/review.html") as page:
            page.wait_for_selector("#sheet[data-ready]")
            opening, turns = page.evaluate("performance.now()") / 1000, []
            for sheet in range(1, 21):
                page.wait_for_timeout(1000 * (sheet <= 10))
                start = time.perf_counter()
                page.keyboard.press("]")
                page.wait_for_function(f"() => sheet.dataset.ready == {24 * sheet}")
                turns.append(time.perf_counter() - start)
        few = count == pictured
        yield Figure(f"{count:,} scans: the page opens (s)", [opening], "< 3" * few, 2)
        for when, own in (("a second later", turns[:10]), ("at once", turns[10:])) if few else ():
            title = f"The next sheet, {when}: median, slowest of 10 (s)"
            yield Figure(title, np.quantile(own, [0.5, 1]), "< 0.5", 2)
        yield Figure("Its size (MB)", [(output / "group/review.html").stat().st_size / 1e6], "", 2)


if __name__ == "__main__":
    if not DATA.is_dir():
        raise SystemExit(f"{DATA} is absent. Set BIDS_SULCAL_DATA.")
    with tempfile.TemporaryDirectory() as folder:
        parts = ("Planted faults", planted), ("The review page", speed)
        raise SystemExit(report((title, part(Path(folder))) for title, part in parts))
