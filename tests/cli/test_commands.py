import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife.cli import main
from tests.helpers import as_dhs, one


@pytest.fixture
def files(survey, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    survey.women.to_csv("women.csv", index=False)
    survey.births.to_csv("births.csv", index=False)
    return ["women.csv", "--births", "births.csv"]


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "pplife", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "compare" in done.stdout
    assert "argparse" in done.stderr
    assert not [name for name in ("statsmodels", "matplotlib", "pandas") if name in done.stderr]


def test_demo(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path / "report.html")]) == 0
    assert "simulated" in capsys.readouterr().out
    assert "<img" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_flags_reach_compare(survey, files):
    flags = "--by education residence --years-before 0 4 --cohort-aged 40 49 --max-age 40 "
    flags += "--control standardized --marriage false --published --open-parity 3 --out out.csv"
    assert main(["compare", *files, *flags.split()]) == 0
    expected = pplife.compare(
        pplife.read_histories("women.csv", "births.csv"),
        ["education", "residence"],
        window=[pplife.YearsBefore(0, 4, max_age=40), pplife.Cohort(aged=(40, 49), max_age=40)],
        control="standardized",
        spec=pplife.Spec.published(marriage=False, open_parity=3),
    )
    np.testing.assert_allclose(
        pd.read_csv("out.csv")[["estimate", "se"]], expected.to_frame()[["estimate", "se"]]
    )


def test_a_dhs_file_is_recognised(survey, files, capsys):
    as_dhs(survey).to_stata("ir.dta", write_index=False)
    assert (
        main(["rates", "ir.dta", "--by", "V025", "--period", "2015", "2019", "--out", "a.tex"]) == 0
    )
    expected = one(pplife.direct_rates(survey, window=pplife.Period(2015, 2019)))
    assert f"{expected.estimate:.2f} ({expected.se:.2f})" in capsys.readouterr().out


def test_a_wfs_file_is_recognised(data, capsys):
    flags = ["--cohort-aged", "45", "49", "--method", "empirical", "--se", "none"]
    assert main(["compare", str(data / "wfs_colombia_1976.dta"), *flags]) == 0
    assert "6.69" in capsys.readouterr().out


def test_check_fails_on_impossible_records(survey, files, capsys):
    assert main(["check", *files]) == 0
    survey.women.assign(weight=lambda w: w.weight.mask(w.id == 7, -1)).to_csv(
        "women.csv", index=False
    )
    assert main(["check", *files, "--out", "found.csv"]) == 1
    assert "Negative weight [weight]: 1 woman (id 7)" in capsys.readouterr().out
    assert main(["compare", *files]) == 2
    assert "--impossible drop" in capsys.readouterr().err
    assert main(["rates", *files, "--impossible", "drop"]) == 0
    assert "Dropped 1 woman" in capsys.readouterr().out


def test_census(files, capsys):
    census = pplife.simulation.census(1500, seed=1)
    census.persons.to_csv("persons.csv", index=False)
    flags = ["--date", census.date, "--by", "residence", "--imputations", "2", "--save", "kept"]
    assert main(["census", "persons.csv", *flags]) == 0
    assert "2 imputations were combined" in capsys.readouterr().out
    saved = pplife.read_histories("kept/rebuilt_women.csv", "kept/rebuilt_births.csv")
    assert saved.births.equals(pplife.read_census(census.persons, date=census.date).births)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--by educaton --out out.csv", "Did you mean 'education'"),
        ("--period 1800 1810 --out out.csv", "no exposure"),
        ("--measure nonsense --out out.csv", "no measure"),
        ("--at weight high", "numbers"),
        ("--covariates v130", "does not go with"),
        ("--out out.pdf", "must end in"),
        ("--out nowhere/out.csv", "folder that exists"),
        ("--out women.csv", "overwrite the input"),
        ("--births absent.csv", "no file"),
    ],
)
def test_errors_leave_a_message_and_no_file(files, tmp_path, capsys, flags, message):
    assert main(["compare", *files, *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["births.csv", "women.csv"]


def test_no_flag_writes_over_an_input(files, tmp_path, capsys):
    before = (tmp_path / "births.csv").read_bytes()
    (tmp_path / "link.csv").hardlink_to("births.csv")
    for name in ("births.csv", "link.csv"):
        assert main(["compare", *files, "--fit-table", name]) == 2
        assert "overwrite the input" in capsys.readouterr().err
    assert (tmp_path / "births.csv").read_bytes() == before
    assert main(["compare", *files, "--fit-table", "a.csv", "--out", "a.csv"]) == 2
    assert not (tmp_path / "a.csv").exists()


def test_saving_a_census_spares_a_census_of_that_name(tmp_path, capsys):
    path = tmp_path / "rebuilt_births.csv"
    pplife.simulation.census(150, seed=1).persons.to_csv(path, index=False)
    assert main(["census", str(path), "--date", "2020-01", "--save", str(tmp_path)]) == 2
    assert "overwrite the input" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [path]


def test_python_refuses_an_input_too_and_keeps_a_files_mode(files, tmp_path):
    result = pplife.direct_rates(pplife.read_histories("women.csv", "births.csv"))
    for write in (result.to_csv, result.to_excel, result.to_html, result.to_latex, result.to_docx):
        with pytest.raises(pplife.DataError, match="overwrite the input"):
            write("women.csv")
        (private := tmp_path / write.__name__).touch(0o600)
        write(private)
        assert private.stat().st_size > 0
        assert private.stat().st_mode & 0o777 == 0o600
