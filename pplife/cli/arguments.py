"""The command's flags. Each has the name of the keyword that it sets."""

from __future__ import annotations

import argparse
import shlex
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pplife.cli.flag_types import BOOLEAN, COLUMN, COLUMNS, NUMBER, REPEATED
from pplife.cli.reading_flags import census_flags, survey_flags
from pplife.errors import DataError
from pplife.files.inputs import input_path
from pplife.notes.phrases import Audience
from pplife.version import __version__

_DEFAULT_WINDOWS = {
    "report": "3 years for conventional rates, and 5 for life tables",
    "indicators": "those of DHS reports",
    "intervals": "--years-before 0 10",
}


def with_flag_files(words: Sequence[str]) -> list[str]:
    """With the flags in each @FILE, which are written as in a terminal, on one line or several."""
    expanded = []
    for word in words:
        if not word.startswith("@") or Path(word).exists():
            expanded.append(word)
            continue
        flags = shlex.shlex(input_path(word[1:]).read_text(encoding="utf-8-sig"), posix=True)
        flags.whitespace_split, flags.escape = True, ""  # a backslash is part of a path
        try:
            expanded += [flag for flag in flags if flag != "\\"]
        except ValueError as error:
            raise DataError(f"The flags in {word[1:]} cannot be read: {error}.") from None
    return expanded


def without_folders(words: Sequence[str]) -> str:
    """The command line, as the files that it writes record it."""
    kept = []
    for word in words:
        flag, sign, value = word.partition("=") if word.startswith("--") else ("", "", word)
        path = Path(value).expanduser()
        is_path = path.parent.is_dir() or path.is_absolute() if len(path.parts) > 1 else False
        kept.append(flag + sign + (path.name if is_path else value))
    return shlex.join(["pplife", *kept])


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pplife",
        description="Parity-progression life tables from birth histories.",
        epilog="@FILE stands for the flags in that file.",
    )
    parser.add_argument("--version", action="version", version=f"pplife {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    by_group = [survey_flags, _women, _estimation]
    of_survey, tables = [*by_group, _limits], [_windows, _model, _control]
    for name, purpose, groups in (
        ("demo", "compare groups in a simulated survey", [_output]),
        (
            "report",
            "write the fertility chapter of a survey report",
            [*of_survey, _areas, _windows, _model, _chapter],
        ),
        (
            "compare",
            "life tables by group, with and without control",
            [*of_survey, *tables, _tempo, _output],
        ),
        (
            "rates",
            "conventional rates, as in survey reports",
            [*of_survey, _windows, _rates, _tempo, _output],
        ),
        ("indicators", "the counted indicators of a survey report", [*by_group, _windows, _output]),
        ("intervals", "life tables of birth intervals", [*by_group, _windows, _intervals, _output]),
        (
            "trend",
            "a life table for each calendar year",
            [*of_survey, _years, _model, _control, _output],
        ),
        (
            "areas",
            "smoothed fertility for small areas, with a map",
            [*of_survey, _areas, _smoothing, _windows, _model, _output],
        ),
        (
            "explain-change",
            "split a change into composition and rates",
            [*of_survey, _windows, _change, _model, _output],
        ),
        (
            "complete-cohorts",
            "where younger women end up if a window's probabilities hold",
            [*of_survey, _windows, _model, _output],
        ),
        (
            "sex-preference",
            "life tables by the number of sons",
            [*of_survey, *tables, _wanted, _output],
        ),
        (
            "child-loss",
            "life tables by whether the last child has died",
            [*of_survey, *tables, _mortality, _output],
        ),
        (
            "life-course",
            "a life table in which women move between states",
            [*of_survey, *tables, _moves, _output],
        ),
        ("check", "list every problem in the data", [survey_flags, _findings]),
        ("quality", "tables on the reporting of ages and births", [*by_group, _output]),
        (
            "census",
            "rebuild histories from a census, and compare",
            [census_flags, _women, _estimation, _limits, *tables, _tempo, _output],
        ),
    ):
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        for add in groups:
            add(command)
    return parser


def user_of(args: argparse.Namespace) -> Audience:
    """The person who typed this command, and so can use its flags."""
    return Audience(keywords=frozenset(vars(args)), on_command_line=True)


def _women(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("women and levels (each may be repeated)").add_argument
    add(
        "--where",
        **REPEATED,
        metavar="CONDITION",
        help="keep these women, as v025=urban, v106=primary,secondary or 'age>=20'",
    )
    add("--codes", action="extend", default=[], **COLUMNS, help="numbers that stand for groups")
    add(
        "--merge",
        **REPEATED,
        nargs="+",
        metavar=("NAME NEW", "OLD"),
        help="merge levels, as --merge v106 secondary+ secondary higher",
    )
    add("--order", **REPEATED, nargs="+", metavar=("NAME", "LEVEL"), help="show these levels first")
    add("--label", **REPEATED, metavar="NAME=TEXT", help="a covariate's heading, as v106=Education")
    if parser.prog.split()[-1] != "census":
        add(
            "--pool",
            **REPEATED,
            nargs="+",
            metavar=("FILE", "BIRTHS"),
            help="another survey to pool; the covariate survey then holds the files' names",
        )
        add(
            "--weights",
            nargs="+",
            metavar="HOW",
            help="of pooled surveys: as_given, equal, or each one's population",
        )


def _estimation(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--by", nargs="+", default=[], metavar="NAME", help="the covariates")
    parser.add_argument(
        "--missing",
        choices=["raise", "drop", "level"],
        help="women who lack a covariate: leave them out, or keep them as a level",
    )

    add = parser.add_argument_group("standard errors").add_argument
    add(
        "--se", choices=["linearized", "jackknife", "bootstrap", "none"], help="default: linearized"
    )
    add("--replicates", **NUMBER, help="of the bootstrap; default: 200")
    add("--seed", **NUMBER, help="of replicates and imputations; default: 0")
    add("--n-jobs", **NUMBER, help="parallel workers; -1 for all cores")


def _limits(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--max-age", type=int, metavar="AGE", help="the exact age at which to stop")
    parser.add_argument("--open-parity", **NUMBER, help="pool the births from this parity on")


def _windows(parser: argparse.ArgumentParser) -> None:
    default = _DEFAULT_WINDOWS.get(parser.prog.split()[-1], "--years-before 0 5")
    group = parser.add_argument_group(f"windows (each may be repeated; default: {default})")
    add = partial(group.add_argument, nargs=2, **REPEATED)
    add("--years-before", type=float, metavar=("START", "STOP"), help="the interview, as 0 5")
    for name, meaning in {
        "period": "these calendar years",
        "cohort-aged": "the women of these ages at the interview",
        "cohort-born": "the women born in these years",
    }.items():
        add(f"--{name}", type=int, metavar=("FIRST", "LAST"), help=meaning)


def _years(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--years",
        nargs=2,
        type=int,
        metavar=("FIRST", "LAST"),
        help="default: the 15 before the first survey, to the last",
    )
    parser.add_argument(
        "--smoothness",
        type=float,
        help="10 is rough, 10000 nearly straight; default: from the data",
    )


def _change(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--surveys",
        nargs=2,
        metavar=("EARLIER", "LATER"),
        help="two pooled surveys; or else give two windows, the earlier first",
    )
    parser.add_argument("--formula", help="interactions, as 'education * residence'")


def _wanted(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--wanted",
        nargs=2,
        type=int,
        metavar=("SONS", "DAUGHTERS"),
        help="the least that families want; default: 1 1",
    )


def _mortality(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--mortality",
        type=float,
        metavar="SHARE",
        help="also give the TFR if this share died by age 5",
    )


def _rates(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--marital", action="store_true", help="count births and years from the first marriage on"
    )


def _intervals(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("intervals").add_argument
    numbers: dict[str, Any] = {"type": int, "nargs": "+"}
    add("--birth-order", **numbers, metavar="N", help="of the birth that ends it; default: 2 to 6")
    add("--start-ages", **numbers, metavar="AGE", help="group by the mother's age at its start")
    add("--bands", **numbers, metavar="MONTH", help="at which the bands end; default: every month")
    add("--horizon", type=int, metavar="MONTHS", help="of the quintum; default: 60")
    add("--twins", choices=["drop", "keep"], help="intervals of zero months; default: drop")


def _areas(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("small areas").add_argument
    required = parser.prog.endswith("areas")
    add("--area", metavar="NAME", required=required, help="the covariate that names the areas")
    add("--within", metavar="NAME", help="the covariate that names their regions")
    add(
        "--borders",
        metavar="FILE",
        help="GeoJSON, a shapefile or a GeoPackage, for neighbours and maps",
    )
    add("--name-column", **COLUMN, help="the borders' column of names, if it is not recognised")
    add("--name", **REPEATED, metavar="DATA=FILE", help="an area that the file spells otherwise")
    add("--names", metavar="FILE", help="a table of the areas' codes and names")


def _smoothing(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("smoothing").add_argument
    add("--neighbours", metavar="FILE", help="a table with two columns: the pairs that touch")
    add("--formula", help="covariates that predict an area's fertility, as 'urban + schooling'")
    add("--areas", metavar="FILE", help="a table with a row per area: its region or covariates")
    add("--above", type=float, metavar="TFR", help="give each area's chance of being above this")
    add("--benchmark", action="store_true", help="scale the areas to their regions' estimates")


def _moves(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("states").add_argument
    add("--state", metavar="NAME", help="the changing covariate; default: the first in --initial")
    add(
        "--move",
        **REPEATED,
        nargs=3,
        metavar=("FROM", "TO", "HOW"),
        help="a scenario: a factor such as 0, childless, a period as 1980-1984, or a group as "
        "v025=urban",
    )


def _tempo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--tempo", action="store_true", help="adjust successive periods for tempo")


def _model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add(
        "--method",
        choices=["pait", "pit", "empirical"],
        help="by age, parity and duration (default); without age; or as observed",
    )
    add("--marriage", **BOOLEAN, help="whether the table starts with marriage")
    add("--max-duration", type=int, metavar="YEARS", help="after which a birth interval ends")
    add("--penalty", type=float, help="the ridge; default: 0.16")
    add("--flexible", **BOOLEAN, help="false: the papers' equation, and the numbers of pplife 0.1")
    add("--proportional", **BOOLEAN, help="true: one hazard ratio for each level and transition")
    add("--fit-check", **BOOLEAN, help="false: do not compare observed with fitted births")
    add("--fit-table", metavar="FILE", help="write that comparison's cells to a .csv file")
    add("--published", action="store_true", help="all the papers' rules")


def _control(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("control").add_argument
    add(
        "--control",
        choices=["means", "standardized", "none"],
        help="default: means; standardized is the better choice",
    )
    add("--formula", help="the controlled model, as 'education * residence'")
    add(
        "--at",
        **REPEATED,
        nargs="+",
        metavar=("NAME", "VALUE"),
        help="a numeric covariate's values, as in --at income 100 500",
    )


def _output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--measure", help="the table to print: tfr, ppr, asfr, mac, ...")
    add(
        "--out",
        metavar="FILE",
        help="a .csv, .xlsx, .docx, .html or .tex file; a map as .png, .svg or .gpkg",
    )
    add("--title", help="of the headline table and the report")
    add("--decimals", **NUMBER, help="of the table that is printed")
    add("--per-1000", action="store_true", help="show rates by age per 1,000 women")
    add("--all-notes", action="store_true", help="print every note, and in full")
    _looks(add)


def _chapter(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="FILE", help="a .docx, .html or .xlsx file")
    add("--title", help="of the chapter")
    add("--sections", nargs="+", metavar="NAME", help="only these, as levels groups errors")
    add("--number", **NUMBER, help="of the chapter, as in Table 5.1")
    add("--area-measure", choices=["tfr", "conventional_tfr"], help="the TFR of the small areas")
    _looks(add)


def _looks(add: Any) -> None:
    add("--decimal-mark", choices=[".", ","], metavar="MARK", help="a point or a comma, in tables")
    add("--language", metavar="CODE", help="es, fr, fa, or a .po catalogue of your own")
    add(
        "--show-years", choices=["gregorian", "solar_hijri"], help="the calendar of the years shown"
    )
    add("--template", metavar="FILE", help="a Word document whose page and styles are used")


def _findings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FILE", help="a .csv file")
