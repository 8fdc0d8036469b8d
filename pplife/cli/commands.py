"""What each command does."""

from __future__ import annotations

import inspect
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import pplife
from pplife.cli import output
from pplife.cli.arguments import user_of
from pplife.cli.changing import life_course_options, with_changes
from pplife.cli.selecting import named, names_used, selected
from pplife.errors import DataError
from pplife.files.area_names import names_from
from pplife.files.inputs import own_inputs
from pplife.files.opening import read_table
from pplife.labels.spelling import parse_numbers
from pplife.notes.phrases import listing
from pplife.readers.recodes import survey_kind

_READING = (
    "id born interview married birth_date sex died weight psu stratum all_women_factor calendar "
    "entry exit parity_at_entry dayfirst date_format no_event impossible encoding decimal sheet "
    "covariates"
)
_ANALYSING = (
    "missing se replicates seed n_jobs control formula smoothness surveys mortality fit_check "
    "start_ages bands horizon twins"
)
_ANALYSES = {
    "areas": "small_areas",
    "rates": "direct_rates",
    "census": "compare",
    "indicators": "survey_indicators",
    "intervals": "birth_intervals",
    "quality": "data_quality",
    "report": "fertility_report",
}
_DATES = ("born", "interview", "married", "birth_date", "last_birth", "entry", "exit")
_OPTIONAL_COLUMNS = (
    "weight psu stratum married sex died all_women_factor age born mother relationship "
    "ever_born surviving marriage_age"
)


@own_inputs()
def run(args: Namespace) -> int:
    out = output.checked_path(args)
    if args.command == "check":
        histories = _read(args, args.file, args.births, impossible="drop")
        report = with_changes(histories, args, impossible="drop").check()
        report = replace(report, _audience=user_of(args))
        written = [output.write_frame(report.to_frame(), out)] if out else []
        print(report, *written, sep="\n\n")
        return int(not report.ok)
    show = output.show_chapter if output.is_chapter(args) else output.show_result
    show(_result(args), args, out)
    return 0


def _result(args: Namespace) -> Any:
    if args.command == "demo":
        by = ["education", "residence", "wealth"]
        return pplife.compare(pplife.simulate(10_000, seed=1), by, control="standardized")
    name = _ANALYSES.get(args.command, args.command.replace("-", "_"))
    analysis, options = getattr(pplife, name), _options(args)
    if not output.is_chapter(args) and _given(args, ["sections", "number"]):
        raise DataError("--sections and --number go with --report.", "Add it, or leave them out.")
    if output.is_chapter(args):
        analysis, options = pplife.fertility_report, _of_chapter(options, args)
    if args.command == "areas":
        if args.by:
            raise DataError("--by does not go with areas.", "Keep one group of women with --where.")
        result = analysis(_histories(args), **options)
    elif args.command != "census":
        result = analysis(_histories(args), by=args.by, **options)
    else:
        imputations = _imputations(args)
        result = analysis([selected(h, args) for h in imputations], args.by, **options)
        for table, path in output.saved_paths(args).items():
            path.parent.mkdir(parents=True, exist_ok=True)
            print(output.write_frame(getattr(imputations[0], table), path), file=sys.stderr)
    return result.tempo_adjusted() if vars(args).get("tempo") else result


def _options(args: Namespace) -> dict[str, Any]:
    options = _given(args, _ANALYSING.split())
    if args.se == "none":
        options["se"] = None
    options |= _model(args) if "method" in vars(args) else _given(args, ["open_parity", "marital"])
    if args.command == "trend":
        options |= _given(args, ["max_age"]) | {"years": args.years and tuple(args.years)}
    elif args.command == "complete-cohorts":
        options |= _completing(args)
    elif output.is_chapter(args):
        options |= {"window": _windows(args) or None} | _given(
            args, ["max_age", "sections", "number", "area_measure"]
        )
    elif args.command != "quality":
        limit = vars(args).get("max_age")
        options["window"] = _windows(args) or (
            None if limit is None else [pplife.YearsBefore(0, 5, max_age=limit)]
        )
    if wanted := vars(args).get("wanted"):
        options["wanted"] = dict(zip(("sons", "daughters"), wanted, strict=True))
    if vars(args).get("area") or vars(args).get("within") or vars(args).get("borders"):
        options |= _of_areas(args)
    if args.command == "life-course":
        options |= life_course_options(args)
    if orders := vars(args).get("birth_order"):
        options["order"] = orders
    return options


def _of_areas(args: Namespace) -> dict[str, Any]:
    options = _given(args, ["area", "within", "name_column", "areas", "above", "benchmark"])
    pairs = vars(args).get("neighbours")
    if pairs and args.borders:
        raise DataError(
            "--borders already says which areas are neighbours.", "Leave out --neighbours."
        )
    neighbours = read_table(pairs).frame if pairs else args.borders
    return options | {
        "neighbours": neighbours,
        "names": {
            **(names_from(args.names) or {}),
            **named(args.name, "--name", "Veracruz=Veracruz-Llave"),
        },
    }


def _of_chapter(options: dict[str, Any], args: Namespace) -> dict[str, Any]:
    flags = ["control", "formula", "at", "tempo", "measure", "decimals"]
    if spare := [f"--{name}" for name in flags if vars(args).get(name)]:
        raise DataError(f"{listing(spare)} does not go with --report.", "Leave it out.")
    return {name: value for name, value in options.items() if name != "at"} | output.style_of(args)


def _completing(args: Namespace) -> dict[str, Any]:
    """Its cohorts are those to complete, and its other window gives the probabilities."""
    windows = _windows(args)
    cohorts = [window for window in windows if isinstance(window, pplife.Cohort)]
    others = [window for window in windows if window not in cohorts]
    return {
        "cohort": cohorts or None,
        "window": others or pplife.YearsBefore(0, 5, max_age=args.max_age),
    }


def _given(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    given = {name: value for name in names if (value := getattr(args, name, None)) is not None}
    for name in set(given) & set(_DATES):
        columns = given[name]
        if len(columns) == 1:
            given[name] = columns[0]
        elif len(columns) == 2:  # a year and a month
            given[name] = tuple(columns)
    for name in set(given) & set(_OPTIONAL_COLUMNS.split()):
        if given[name] in ("false", ["false"]):
            given[name] = False
    return given


def _with_ages(options: dict[str, Any], args: Namespace) -> dict[str, Any]:
    """The columns that flags such as --died-age declare to be ages."""
    ages: dict[tuple[str, str], Any] = {
        ("died", "--died-age"): args.died_age and {"unit": args.died_age},
        ("born", "--born-age"): args.born_age and {"at": "interview"},
        ("married", "--married-age"): args.married_age and {"at": args.married_age},
        ("birth_date", "--birth-age"): args.birth_age and {"at": args.birth_age},
    }
    for (name, flag), meaning in ages.items():
        if meaning and not isinstance(options.get(name), str):
            raise DataError(f"{flag} needs one column in --{name.replace('_', '-')}.")
        if meaning:
            options = options | {name: pplife.Age(options[name], **meaning)}
    return options


def _histories(args: Namespace) -> Any:
    files = [
        (args.file, args.births),
        *((survey[0], survey[1] if len(survey) > 1 else None) for survey in args.pool),
    ]
    surveys = [with_changes(_read(args, *pair), args) for pair in files]
    in_parts = any(Path(file).is_dir() for file, _ in files)
    if in_parts and (args.pool or args.where or args.codes or args.merge):
        raise DataError("--pool, --where, --codes and --merge need one file, and not parts.")
    if not args.pool:
        if args.weights:
            raise DataError("--weights goes with --pool.", "For a column of weights, use --weight.")
        return selected(surveys[0], args)
    stems = [Path(file).stem for file, _ in files]
    names = stems if len(set(stems)) == len(stems) else [file for file, _ in files]
    if len(set(names)) < len(names):
        raise DataError("--pool names the same file twice.")
    weights: Any = (args.weights or ["as_given"])[0]
    if len(args.weights or []) > 1:
        weights = parse_numbers(pd.Series(args.weights))[0].tolist()
    return selected(pplife.pool(dict(zip(names, surveys, strict=True)), weights=weights), args)


def _read(args: Namespace, file: str, births: str | None, **fixed: Any) -> Any:
    options = _with_ages(_given(args, _READING.split()), args)
    options |= fixed | ({"births": births} if births else {})
    in_parts = Path(file).is_dir()
    kind = None if in_parts or args.born or args.sheet else survey_kind(file, args.encoding)
    if kind == "mics" and not births:
        raise DataError("A MICS survey needs its births too.", "Add --births bh.sav.")
    reader: Callable[..., Any] = getattr(pplife, f"read_{kind or 'histories'}")
    takes = inspect.signature(reader).parameters
    if spare := [f"--{name.replace('_', '-')}" for name in options if name not in takes]:
        what = f"a {kind.upper()} file" if kind else "this table"
        raise DataError(f"{listing(spare)} does not go with {what}.", "Leave it out.")
    if "covariates" in takes and args.command != "check":
        added = ["survey"] * bool(args.pool) + [text.partition("=")[0] for text in args.initial]
        by = [part for name in args.by for part in name.split(":") if part not in added]
        by += [] if args.changes else args.change_date or []
        by += _given(args, ["area"] if vars(args).get("areas") else ["area", "within"]).values()
        options["covariates"] = [*options.get("covariates", []), *by, *names_used(args)]
    if "seed" in takes:
        options |= _given(args, ["seed"])
    return (pplife.read_parts if in_parts else reader)(file, **options)


def _imputations(args: Namespace) -> list[pplife.BirthHistories]:
    options = _given(args, inspect.signature(pplife.read_census).parameters)
    if args.roles:
        options["roles"] = dict(pair.partition("=")[::2] for pair in args.roles)
    if args.survivors:
        options["survivors"] = read_table(args.survivors, ["age"]).frame
    return pplife.read_census(args.file, **options)


def _windows(args: Namespace) -> list[Any]:
    limit: dict[str, Any] = {"max_age": vars(args).get("max_age")}
    dated = {
        **limit,
        "calendar": args.calendar if args.calendar in ("ethiopian", "nepali") else None,
    }
    return [
        *(pplife.YearsBefore(*span, **limit) for span in args.years_before),
        *(pplife.Period(*span, **dated) for span in args.period),
        *(pplife.Cohort(aged=tuple(span), **limit) for span in args.cohort_aged),
        *(pplife.Cohort(born=tuple(span), **dated) for span in args.cohort_born),
    ]


def _model(args: Namespace) -> dict[str, Any]:
    changes = _given(
        args,
        [
            "method",
            "marriage",
            "open_parity",
            "max_duration",
            "penalty",
            "flexible",
            "proportional",
        ],
    )
    spec = (pplife.Spec.published if args.published else pplife.Spec)(**changes)
    if "at" not in vars(args):
        return {"spec": spec}
    try:
        at = {name: list(map(float, values)) for name, *values in args.at}
    except ValueError:
        raise DataError("--at takes a name and then numbers, as in --at income 100 500.") from None
    return {"spec": spec, "at": at or None}
