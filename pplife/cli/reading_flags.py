"""The flags that say how to read a survey or a census."""

from __future__ import annotations

import argparse
from typing import Any

from pplife.cli.flag_types import BOOLEAN, COLUMN, COLUMNS, NUMBER, REPEATED


def _reading(add: Any) -> None:
    add("--born", **COLUMNS, help="her date of birth: a column, or year and month")
    add("--weight", **COLUMN, help="her sampling weight")
    add("--psu", **COLUMNS, help="her primary sampling unit")
    add("--stratum", **COLUMNS, help="her stratum")
    add(
        "--calendar",
        choices=["gregorian", "solar_hijri", "ethiopian", "nepali"],
        help="that of the dates, if it is not recognised",
    )
    add(
        "--impossible",
        choices=["raise", "drop"],
        help="drop: leave out women with impossible records",
    )
    add("--encoding", help="that of the file's text, as cp1256")
    add("--dayfirst", **BOOLEAN, help="whether 01/02/1990 is in February")
    add(
        "--date-format",
        metavar="FORM",
        help="cmc, years, excel, stata_months, ..., or as %%d/%%m/%%y",
    )


def survey_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", help="a DHS, IPUMS-DHS, MICS or WFS file, any table, or a folder of Parquet parts"
    )
    add = parser.add_argument_group(
        "reading (standard survey files need none of these)"
    ).add_argument
    add("--births", metavar="FILE", help="the table of births")
    add("--id", **COLUMNS, help="what identifies a woman")
    add("--interview", **COLUMNS, help="its date; or one date for all, as 2011-10")
    add("--married", **COLUMNS, help="the date of her first marriage")
    add("--birth-date", **COLUMNS, help="the births' dates; or a pattern, as 'birth_*'")
    add("--sex", **COLUMN, help="each child's sex; or a pattern")
    add("--died", **COLUMN, help="each child's date of death, or band of ages; or a pattern")
    add(
        "--died-age",
        choices=["months", "years"],
        help="--died holds the child's age at death in this unit, as b7 does in months",
    )
    add("--born-age", action="store_true", help="--born holds her age at the interview")
    for name, event in (("married", "her marriage"), ("birth", "each birth")):
        add(
            f"--{name}-age",
            choices=["event", "interview"],
            help=f"the column holds her age at {event}, or the years from then to the interview",
        )
    add("--all-women-factor", **COLUMN, help="for a sample of ever-married women")
    add("--entry", **COLUMNS, help="the date at which she came under observation")
    add("--exit", **COLUMNS, help="the date at which she left it")
    add("--parity-at-entry", **COLUMN, help="her births before the entry, if they are not listed")
    _reading(add)
    add("--no-event", nargs="+", metavar="CODE", help="codes for 'never' or 'none'")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal point or comma")
    add("--sheet", help="the sheet of a workbook")
    add("--covariates", nargs="+", metavar="NAME", help="more DHS or MICS variables to load")
    add = parser.add_argument_group("covariates that change during a life").add_argument
    add("--changes", metavar="FILE", help="a table of the woman's id, the date and the new value")
    add(
        "--initial",
        **REPEATED,
        metavar="NAME=VALUE",
        help="its value at birth, or a column of them",
    )
    add(
        "--change-date",
        **COLUMNS,
        help="of each change; without --changes, among the women's columns",
    )
    add("--change-age", action="store_true", help="--change-date holds her age")
    add("--change-end", **COLUMNS, help="the end of each row's spell")
    add("--to", metavar="VALUE", help="the new value, where it is always the same")
    add("--between", metavar="VALUE", help="the value between spells")
    add(
        "--lag",
        type=int,
        metavar="MONTHS",
        help="put each change later; 9 for the state at conception",
    )


def census_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a table with a row per person")
    parser.add_argument("--date", required=True, help="the month of the census, as 2011-10")
    parser.add_argument("--imputations", **NUMBER, default=5, help="how many; default: 5")
    parser.add_argument("--report", action="store_true", help="write the whole fertility chapter")
    parser.add_argument("--sections", nargs="+", metavar="NAME", help="of that chapter")
    parser.add_argument("--number", **NUMBER, help="of that chapter, as in Table 5.1")
    parser.add_argument("--save", metavar="FOLDER", help="write the first imputation's histories")
    add = parser.add_argument_group(
        "reading (IPUMS International names need none of these; 'false' says that there is none)"
    ).add_argument
    add("--ages", nargs=2, type=int, metavar=("FIRST", "LAST"), help="of the women; default: 15 64")
    add("--household", **COLUMNS, help="what identifies a household")
    for name, meaning in {
        "line": "the person's line in the household",
        "sex": "the person's sex",
        "age": "the person's completed age",
        "mother": "the mother's line",
        "relationship": "the relationship to the head",
        "ever-born": "her children ever born",
        "surviving": "her children still alive",
        "births-last-year": "her births in the past 12 months",
        "marriage-age": "her age at first marriage",
    }.items():
        add(f"--{name}", **COLUMN, help=meaning)
    add("--last-birth", **COLUMNS, help="the date of her last birth: a column, or year and month")
    add("--roles", nargs="+", metavar="CODE=ROLE", help="relationship codes, as 1=head 2=spouse")
    add("--pattern-by", **COLUMNS, help="fit the pattern of deaths and absence by these groups")
    add("--survivors", metavar="FILE", help="a table of age and l(x), with a header")
    _reading(add)
