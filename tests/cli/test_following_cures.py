"""The flags that an error advises cure it, when they are added to the same command."""

import re

import numpy as np
import pytest

import pplife
from pplife.cli import main

H = pplife.simulate(1500, seed=1)
WOMEN, BIRTHS = H.women, H.births
TOWN = pplife.simulation.census(500, seed=1)
CENSUS = f"census p.csv --date {TOWN.date} --imputations 1"
TABLES = "rates w.csv --births b.csv"
ROWS = np.arange(len(BIRTHS))


def short_dates(months):
    return [f"01/{(m - 1) % 12 + 1:02d}/{1900 + (m - 1) // 12}" for m in months]


FAULTS = {
    "--impossible drop": (TABLES, {"b": BIRTHS.assign(date=BIRTHS.date.mask(ROWS == 3, 2000))}),
    "--missing drop": (
        TABLES + " --by education",
        {"w": WOMEN.assign(education=WOMEN.education.mask(WOMEN.id < 30))},
    ),
    "--dayfirst true": (TABLES, {"b": BIRTHS.assign(date=short_dates(BIRTHS.date))}),
    "--died-age months": (
        "child-loss w.csv --births b.csv --died b7",
        {"b": BIRTHS.assign(b7=np.where(ROWS % 9, np.nan, 0))},
    ),
    "--surviving false": (CENSUS, {"p": TOWN.persons.drop(columns="CHSURV")}),
    "--born false": (CENSUS, {"p": TOWN.persons.assign(BIRTHYR=1990)}),
    "--ages 15 49": (
        CENSUS.replace("p.csv", "big.csv"),
        {
            "big": pplife.simulation.census(3000, seed=1).persons.assign(
                CHBORN=lambda p: p.CHBORN.mask(p.AGE > 49, 99),
                CHSURV=lambda p: p.CHSURV.mask(p.AGE > 49, 99),
            )
        },
    ),
}


@pytest.mark.parametrize("cure", FAULTS)
def test_the_advised_flags_work(cure, tmp_path, monkeypatch, capsys):
    line, spoiled = FAULTS[cure]
    monkeypatch.chdir(tmp_path)
    for name, frame in ({"w": WOMEN, "b": BIRTHS} | spoiled).items():
        frame.to_csv(f"{name}.csv", index=False)
    assert main(line.split()) != 0
    assert cure in re.sub(r"\s+", " ", capsys.readouterr().err)
    assert main([*line.split(), *cure.split()]) == 0
