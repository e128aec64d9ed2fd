"""Files as Excel and Notepad save them."""

import pytest

from bids_sulcal import InputError
from bids_sulcal.inputs.config import Config, read_config
from bids_sulcal.inputs.tables.participants import Reading, read_sessions
from bids_sulcal.outputs.tsv import as_cell
from tests.inputs import read_people

PEOPLE = "participant_id\tage\tsite\nsub-01\t61.5\tZürich\nsub-002\tn/a\tLeón\n"
ROWS = {"01": {"age": "61.5", "site": "Zürich"}, "002": {"age": "n/a", "site": "León"}}
CONFIG = 'preset = "infant"\n[width]\nlevel_step = 0.25  # mm\n'
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]


def saved(folder, text, encoding="utf-8"):
    (folder / "file").write_bytes(text.encode(encoding))
    return folder / "file"


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    people = saved(tmp_path, PEOPLE.replace("\n", line_end), encoding)
    assert read_people(people, ROWS) == ROWS
    values = read_config(saved(tmp_path, CONFIG.replace("\n", line_end), encoding)).describe()
    assert (values["width.level_step"], values["depth.hull_radius"]) == (0.25, 7)


@pytest.mark.parametrize(
    "text",
    [
        PEOPLE.replace("\t", ";").replace("61.5", "61,5"),
        PEOPLE.replace("\t", ",").replace("61.5", '"61,5"'),
        PEOPLE.replace("\n", "\n\t\t\n\n"),
        "Our study, 2024\t\t\n\n" + PEOPLE,
        PEOPLE.replace("\t", " \t\u00a0").replace("\n", " \t\n"),
        PEOPLE.replace("n/a", "NA"),
        PEOPLE.replace("n/a", "#N/A"),
        PEOPLE.replace("n/a", ""),
        PEOPLE.replace("sub-", ""),
        PEOPLE.replace("sub-01", "1").replace("sub-002", "2"),
        PEOPLE.replace("participant_id", "Participant ID"),
    ],
)
def test_spreadsheet_habits(tmp_path, text):
    assert read_people(saved(tmp_path, text), ROWS) == ROWS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PEOPLE.replace("sub-01", "001"), "line 2: '001' could be 01 or 1"),
        (PEOPLE.replace("sub-002", "sub-01"), "line 3 repeats"),
        (PEOPLE.replace("site", "age"), "two columns called 'age'"),
        (PEOPLE.replace("León", "León\tx"), "line 3 has 4 values"),
        (PEOPLE.replace("participant_id", "who").replace("sub-", "x"), "no participant_id column"),
        (PEOPLE.replace("Zürich", '"Zürich'), "never closed"),
        (PEOPLE + "Total\t61.5\t\n", "line 4: 'Total' is no participant_id"),
    ],
)
def test_what_is_ambiguous_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_people(saved(tmp_path, text), [*ROWS, "1"])


def test_sessions(tmp_path):
    path = saved(tmp_path, "session_id;age\n1;60,5\nses-02;62\n")
    rows = read_sessions(path, "x", ["01", "02"], Reading())
    assert {k.session: row["age"] for k, row in rows.items()} == {"01": "60.5", "02": "62"}


def test_several_configs_add_up_unless_they_disagree(tmp_path):
    path = saved(tmp_path, "[width]\nlevel_step = 0.25")
    (whole := tmp_path / "whole.toml").write_text(CONFIG)
    assert read_config("infant", path) == read_config(path, "infant") == read_config(whole)
    with pytest.raises(InputError, match="another preset"):
        read_config("monkey", whole)


@pytest.mark.parametrize("text", ["", "preset = 'auto'\n[width]\nlevel_step = 0.2", CONFIG])
def test_a_config_is_told_from_the_values_that_earlier_releases_stored(tmp_path, text):
    config = read_config(saved(tmp_path, text))
    assert Config.of_record({"Parameters": config.describe()}) == config


def test_a_config_from_a_word_processor(tmp_path):
    clean = read_config(saved(tmp_path, CONFIG))
    typed = CONFIG.replace('"infant"', "\u201cInfant\u201d").replace("0.25", "0,25")
    assert read_config(saved(tmp_path, typed)) == clean


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[width]\nlevel_stp = 1", "unknown key 'level_stp'. Did you mean level_step"),
        ("level_step = 1", r"belongs under \[width\]"),
        ("[width]\nlevel_step = 0", "level_step must be finite and above"),
        ("[width]\nlevel_step = nan", "level_step must be finite"),
        ("[width]\nlevel_step = '1'", "level_step must be a number"),
        ("[lines]\ncontraction_passes = 2.5", "whole number"),
        ("[width]\nmax_width = 1,500", "max_width = 1,500"),
        ("My settings\n[width]", "line 1.*My settings"),
        ("preset = 'ape'", "'ape' is none of"),
        ("preset = 'infant'\nscale = 0.5", "Keep one"),
    ],
)
def test_a_bad_config(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_config(saved(tmp_path, text))


def test_presets_scale_each_parameter_by_its_unit():
    adult, monkey = read_config(None).describe(), read_config("monkey").describe()
    powers = {
        "width.max_width": 1,
        "lines.min_basin_area": 2,
        "lines.floor_curvature": -1,
        "width.corner_angle": 0,
    }
    for name, power in powers.items():
        assert monkey[name] == pytest.approx(adult[name] * 0.45**power, rel=1e-5)


def test_text_never_becomes_a_formula():
    assert [as_cell(t) for t in ("=A1", "-x", "-1.5", "a\tb")] == ["'=A1", "'-x", "-1.5", "a b"]
