"""The reference tables in docs/ follow the code. `make generated` rewrites them."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

from bids_sulcal.cli.arguments import build_parser
from bids_sulcal.measures.declaration import REGION_COLUMNS
from bids_sulcal.measures.lines import CURVE_COLUMNS
from bids_sulcal.measures.profiles import ACROSS_COLUMNS, ALONG_COLUMNS
from bids_sulcal.measures.profiles.crossing import bank_names
from bids_sulcal.measures.registration import SPHERE
from bids_sulcal.measures.registry import default_parameters
from bids_sulcal.measures.sulci import DRAWN, LANDMARK_COLUMNS, RIDGE_COLUMNS
from bids_sulcal.measures.sulci.atlas.nomenclature import divisions, nomenclature
from bids_sulcal.outputs import catalogue, group_catalogue

DOCS = Path(__file__).parents[1] / "docs"


def table(header, rows):
    lines = [f"| {' | '.join(map(str, row))} |\n" for row in rows]
    return f"| {' | '.join(header)} |\n|{'---|' * len(header)}\n{''.join(lines)}"


def entries(title, declared):
    def content(entry):
        levels = "; ".join(f"`{key}` {text}" for key, text in entry.levels.items())
        return f"{entry.description} {levels}".strip()

    rows = [(f"`{name}`", entry.units or "", content(entry)) for name, entry in declared.items()]
    return table((title, "Unit", "Content"), rows)


def parameters():
    rows = [
        (
            f"`{name}.{item.name}`",
            f"{item.default:g} {item.metadata['unit']}".strip(),
            item.metadata["meaning"],
        )
        for name, section in default_parameters().sections.items()
        for item in fields(section)
    ]
    return table(("Parameter", "Default", "Meaning"), rows)


TABLES = [
    ("parameters.md", parameters()),
    ("outputs.md", entries("File", catalogue.HEMISPHERE_FILES)),
    ("outputs.md", entries("Curve column", CURVE_COLUMNS)),
    (
        "outputs.md",
        table(("Name", "Regions"), [(f"`{k}`", v) for k, v in catalogue.SEGMENTATIONS.items()]),
    ),
    ("outputs.md", entries("Ridge column", RIDGE_COLUMNS)),
    (
        "outputs.md",
        entries(
            "Column",
            REGION_COLUMNS | catalogue.MEASURE_COLUMNS | catalogue.SOURCE_COLUMNS,
        ),
    ),
    ("outputs.md", entries("Hemisphere column", catalogue.OWN_COLUMNS["hemisphere"])),
    ("outputs.md", entries("Sulcus column", catalogue.OWN_COLUMNS["sulci"])),
    ("outputs.md", entries("Fold column", catalogue.OWN_COLUMNS["folds"])),
    ("outputs.md", entries("Landmark column", LANDMARK_COLUMNS)),
    ("outputs.md", entries("Along column", ALONG_COLUMNS)),
    ("outputs.md", entries("Across column", ACROSS_COLUMNS)),
    ("group.md", entries("Statistics column", group_catalogue.STATS_COLUMNS)),
    ("group.md", entries("Cluster column", group_catalogue.CLUSTER_COLUMNS)),
    ("group.md", entries("Statistic", group_catalogue.VERTEX_STATISTICS)),
    (
        "methods.md",
        table(
            ("Sulcus", "Stations run", "Banks", "Offset is positive"),
            [
                (f"`{s.name}`", s.runs, ", ".join(bank_names(s)), s.offset)
                for s in nomenclature().values()
            ],
        ),
    ),
]


def refreshed(page, text):
    header = re.escape(text.split("\n")[0])
    content, count = re.subn(
        rf"{header}\n(\|.*\n)*", lambda _: text, (DOCS / page).read_text("utf-8")
    )
    assert count == 1
    return content


@pytest.mark.parametrize(
    ("page", "text"), TABLES, ids=[text.split(" |")[0][2:] for _, text in TABLES]
)
def test_reference_tables_are_current(page, text):
    assert (DOCS / page).read_text("utf-8") == refreshed(page, text)


def test_every_option_is_documented():
    spellings = [option for action in build_parser()._actions for option in action.option_strings]
    options = {option.replace("_", "-") for option in spellings if option.startswith("--")}
    usage = (DOCS / "usage.md").read_text("utf-8")
    assert "--measures" in options
    assert [option for option in options if f"`{option}`" not in usage] == []


def test_a_run_writes_the_documented_files(study):
    names = {path.name.removeprefix("sub-01_") for path in study[1].glob("sub-01/anat/*")}
    written = {
        name.removeprefix("hemi-L_") for name in names if re.match(r"hemi-L.*(gii|tsv)", name)
    }
    # A groove does not fit the template, and nothing is drawn on it.
    unmade = {SPHERE, DRAWN, "desc-brainvisa_dseg.label.gii"}
    assert written == set(catalogue.HEMISPHERE_FILES) - unmade


def test_the_group_level_writes_the_documented_files(cohort, command):
    root, output = cohort(12, 2)
    command(root, output, "group", "--reliability", "--shape", "central")
    command(
        root,
        output,
        "group",
        "--session-label",
        1,
        "--model",
        "age",
        "--shape",
        "central",
        "--permutations",
        9,
    )
    text = "".join((DOCS / page).read_text("utf-8") for page in ("outputs.md", "group.md"))
    patterns = [
        re.sub(
            r"\{(.*?)\}", lambda m: f"({m[1].replace(',', '|')})", re.sub(r"<\w+>", "[^_/]+", name)
        )
        for name in re.findall(r"`([^` ]+\.(?:tsv|gii))`", text)
    ]
    files = [path for path in output.glob("group/**/*") if path.suffix in (".tsv", ".gii")]
    names = [path.relative_to(output / "group").as_posix() for path in files]
    assert len(names) > 60
    assert [name for name in names if not any(re.fullmatch(p, name) for p in patterns)] == []


def test_every_sulcus_has_its_row_and_picture():
    rows = re.findall(
        r"\(pictures/sulci/(\w+).jpg\) \| `\1`", (DOCS / "sulci.md").read_text("utf-8")
    )
    assert rows == [
        *(sulcus.name for sulcus in nomenclature().values()),
        *(own.name for own in divisions()),
    ]


def test_links_between_pages_lead_somewhere():
    for page in (*DOCS.rglob("*.md"), *DOCS.parent.glob("*.md")):
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / (file or page.name)
            assert target.exists(), f"{page}: {file}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                assert anchor in [title.replace(" ", "-") for title in titles], f"{page}: {anchor}"


if __name__ == "__main__":
    for page, text in TABLES:
        (DOCS / page).write_text(refreshed(page, text), "utf-8")
