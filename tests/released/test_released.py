"""What programs and files made with each release rely on."""

import json
from pathlib import Path

import pandas as pd
import pytest

import pplife
from tests.helpers import in_parts, one
from tests.released import describe

HERE = Path(__file__).parent
# From `pplife census --date 2020-01 --imputations 1 --save` of simulation.census(150, seed=1).
SAVED = HERE / "simulated_census"


@pytest.fixture(scope="module")
def today():
    return describe.interface()


@pytest.fixture(params=["55ef35e", "38e5d54", "d1a7387"])
def record(request):
    return json.loads((HERE / request.param / "interface.json").read_text(encoding="utf-8"))


def test_every_name_parameter_and_default_remains(today, record):
    for name, released in record["calls"].items():
        current = today["calls"][name]
        if released is None:
            assert current is None, name
            continue
        positional = [p for p in released if not p.startswith("*")]
        assert current[: len(positional)] == positional, name
        assert set(released) <= set(current), name
        assert all("=" in p for p in set(current) - set(released)), f"{name} needs more"


def test_histories_in_parts_keep_their_names(survey, tmp_path):
    parts = in_parts(survey.women, survey.births, survey.women.id % 2, tmp_path)
    assert parts.covariates == survey.covariates
    assert parts.check().ok


def test_every_flag_remains(today, record):
    for name, released in record["flags"].items():
        assert today["flags"][name]["takes"] == released["takes"], name
        assert set(released["choices"]) <= set(today["flags"][name]["choices"]), name
    added = set(today["flags"]) - set(record["flags"])
    commands = {name.split()[0] for name in record["flags"]}
    needed = [name for name in added if "required True" in today["flags"][name]["takes"]]
    assert [name for name in needed if name.split()[0] in commands] == []


def test_frames_keep_their_columns(today, record):
    for name, released in record["columns"].items():
        current = today["columns"][name]
        assert (current if name.endswith("to_frame") else current[: len(released)]) == released


def test_tidy_frames_keep_their_labels_and_groups(today, record):
    assert {name: today["labels"][name] for name in record["labels"]} == record["labels"]


def test_every_note_code_remains(today):
    record = json.loads((HERE / "d1a7387" / "interface.json").read_text(encoding="utf-8"))
    assert set(record["notes"]) <= set(today["notes"])


def test_saved_census_histories_read_back_whole():
    files = SAVED / "rebuilt_women.csv", SAVED / "rebuilt_births.csv"
    women, births = map(pd.read_csv, files)
    h = pplife.read_histories(*files)
    pd.testing.assert_frame_equal(h.births, births, check_dtype=False)
    read = h.women.astype({"education": str, "residence": str})
    pd.testing.assert_frame_equal(read, women, check_dtype=False)
    assert one(pplife.direct_rates(h)).estimate == pytest.approx(3.5494054501, abs=1e-9)
