"""The flags that choose women and levels, and the commands of the other analyses."""

import re

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife.cli import main
from pplife.cli.arguments import build_parser
from tests.helpers import one

FILES = ["women.csv", "--births", "births.csv"]


@pytest.fixture
def h(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for prefix, seed in (("", 1), ("other_", 2)):
        made = pplife.simulate(1500, seed=seed, son_preference=0.2, child_mortality=0.1)
        made.women.to_csv(f"{prefix}women.csv", index=False)
        made.births.to_csv(f"{prefix}births.csv", index=False)
    return pplife.read_histories("women.csv", "births.csv")


def assert_gives(command, flags, expected):
    assert main([command, *FILES, *flags.split(), "--out", "out.csv"]) == 0
    columns = ["estimate", "se"]
    np.testing.assert_allclose(pd.read_csv("out.csv")[columns], expected.to_frame()[columns])


def test_every_flag_has_help():
    commands = build_parser()._subparsers._group_actions[0].choices
    assert len(commands) == 16
    for command in commands.values():
        assert [action.dest for action in command._actions if not action.help] == []
        assert "usage" in command.format_help()


def test_where(h):
    women = h.women
    kept = women.education.isin(["none", "primary"]) & (women.interview - women.born >= 18 * 12)
    expected = pplife.direct_rates(h.subset(kept))
    assert_gives("rates", "--where education=none,primary --where age>=18", expected)


def test_numeric_codes(h, capsys):
    district = h.women.id % 25
    h.women.assign(district=district).to_csv("women.csv", index=False)
    assert main(["rates", *FILES, "--by", "district"]) == 2
    assert "name it in --codes" in capsys.readouterr().err
    expected = pplife.direct_rates(h.assign(district=district.astype("category")), "district")
    assert_gives("rates", "--by district --codes district", expected)


def test_merge_order_and_label(h, capsys):
    merged = h.women.education.astype(str).replace({"secondary": "more", "degree": "more"})
    flags = "--by education --merge education more secondary degree --order education more "
    assert main(["rates", *FILES, *flags.split(), "--label", "education=Schooling"]) == 0
    table = capsys.readouterr().out.split("Total fertility rate")[1]
    first = re.search(r"Schooling\s+more +[\d,]+ +[\d.]+ +([\d.]+)", table)
    expected = one(pplife.direct_rates(h.subset(merged == "more")))
    assert first[1] == f"{expected.estimate:.2f}"


def test_pool(h):
    other = pplife.read_histories("other_women.csv", "other_births.csv")
    pooled = pplife.pool({"women": h, "other_women": other}, weights=[3, 1])
    flags = "--pool other_women.csv other_births.csv --weights 3 1 --by survey"
    assert_gives("rates", flags, pplife.direct_rates(pooled, "survey"))


def test_trend(h):
    expected = pplife.trend(h, years=(2015, 2019), max_age=40, smoothness=100)
    assert_gives("trend", "--years 2015 2019 --max-age 40 --smoothness 100", expected)


def test_explain_change(h):
    windows = [pplife.YearsBefore(5, 10), pplife.YearsBefore(0, 5)]
    expected = pplife.explain_change(h, "residence", window=windows)
    assert_gives(
        "explain-change", "--by residence --years-before 5 10 --years-before 0 5", expected
    )


def test_complete_cohorts(h):
    expected = pplife.complete_cohorts(h, cohort=pplife.Cohort(aged=(25, 29)))
    assert_gives("complete-cohorts", "--cohort-aged 25 29", expected)


def test_children(h):
    expected = pplife.sex_preference(h, wanted={"sons": 2, "daughters": 0})
    assert_gives("sex-preference", "--wanted 2 0", expected)
    assert_gives("child-loss", "--mortality 0.02", pplife.child_loss(h, mortality=0.02))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("compare --where education", "no condition"),
        ("compare --where education=nothing", "nothing"),
        ("compare --where education>none", "only = or !="),
        ("compare --where age>90", "No woman meets"),
        ("compare --merge education all", "a new level and old ones"),
        ("compare --by residence --order residence town", "no level 'town'"),
        ("compare --pool women.csv births.csv", "same file twice"),
        ("compare --weights equal", "goes with --pool"),
        ("explain-change --by residence", "--years-before"),
        ("trend --years 2030 2035", "2020"),
        ("complete-cohorts --cohort-aged 45 49 --max-age 40", "complete"),
        ("child-loss --mortality 80", "--mortality"),
    ],
)
def test_messages_name_flags_and_not_python(h, capsys, words, message):
    command, *flags = words.split()
    assert main([command, *FILES, *flags]) == 2
    error = capsys.readouterr().err
    assert message in error
    assert not re.search(r"YearsBefore|Cohort\(|Spec\(|\w\(\)|[a-z]=[\['(]", error)


def test_histories_without_deaths_are_told_what_is_needed(h, capsys):
    h.births[["id", "date"]].to_csv("births.csv", index=False)
    assert main(["child-loss", *FILES]) == 2
    assert "the column that --died names" in capsys.readouterr().err
