"""What a command prints, and the files that it writes."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from pplife.cli.arguments import user_of
from pplife.cli.selecting import named
from pplife.errors import DataError
from pplife.files.inputs import input_path, output_path
from pplife.notes.language import speaking
from pplife.notes.phrases import listing
from pplife.report.table import Table
from pplife.report.word_styles import opened
from pplife.report.writing import write_csv
from pplife.results.chapter import chapter_for
from pplife.results.estimates import shown_as, view_of

_INPUTS = (
    "file",
    "births",
    "survivors",
    "template",
    "neighbours",
    "areas",
    "changes",
    "borders",
    "names",
    "language",
)
_MAPS = [".png", ".svg", ".gpkg"]
_WRITERS = {
    ".csv": "to_csv",
    ".xlsx": "to_excel",
    ".docx": "to_docx",
    ".html": "to_html",
    ".tex": "to_latex",
}


def is_chapter(args: Namespace) -> bool:
    return args.command == "report" or vars(args).get("report", False)


def checked_path(args: Namespace) -> Path | None:
    """That of --out. Every output is checked before the work, so a slip costs no long run."""
    sources = [vars(args).get(name) for name in _INPUTS]
    sources += [file for survey in vars(args).get("pool", []) for file in survey]
    for source in sources:
        if source and Path(source).expanduser().exists():
            input_path(source)
    saved = list(filter(Path.exists, saved_paths(args).values()))
    targets = [args.out, vars(args).get("fit_table"), *saved]
    paths = [output_path(target) for target in targets if target]
    if len(set(paths)) < len(paths):
        raise DataError("Two outputs have the same name.", "Give each its own.")
    out, template = args.out and Path(args.out).expanduser(), vars(args).get("template")
    if template and not (out and out.suffix.lower() == ".docx"):
        raise DataError("--template is for Word.", "Give --out a name that ends in .docx.")
    if out is None:
        return None
    known = [".docx", ".html", ".xlsx"] if is_chapter(args) else list(_WRITERS)
    known += _MAPS * (args.command == "areas" and bool(args.borders))
    known = [".csv"] if args.command == "check" else known
    if (out := Path(out)).suffix.lower() not in known:
        raise DataError(f"--out must end in {listing(known)}, not {out.name!r}.")
    if out.suffix.lower() == ".docx":
        opened(template)
    return out


def saved_paths(args: Namespace) -> dict[str, Path]:
    """Where --save writes the women and the births."""
    tables = ("women", "births") if vars(args).get("save") else ()
    return {name: Path(args.save, f"rebuilt_{name}.csv").expanduser() for name in tables}


def style_of(args: Namespace) -> dict[str, Any]:
    """The keywords that `styled` and `fertility_report` share."""
    style = {
        "title": args.title,
        "labels": named(vars(args).get("label", []), "--label", "v106=Education"),
        "order": {name: levels for name, *levels in vars(args).get("order", [])},
        "decimal_mark": args.decimal_mark,
        "language": args.language,
        "years": args.show_years,
    }
    return {name: value for name, value in style.items() if value}


def show_chapter(chapter: Any, args: Namespace, out: Path | None) -> None:
    chapter = chapter_for(chapter, audience=user_of(args), command=args.as_typed)
    cells = vars(args).get("fit_table")
    if cells and "life_tables" not in chapter.results:
        raise DataError("--fit-table needs the life tables, which this chapter lacks.")
    written = [_write(chapter, out, args)] if out else ["Add --out chapter.docx to write it."]
    if cells:
        written.append(write_frame(chapter.results["life_tables"].fit_check(), Path(cells)))
    print(chapter, *written, sep="\n\n")


def show_result(result: Any, args: Namespace, out: Path | None) -> None:
    for_measure = args.measure and args.decimals is not None
    decimals = {args.measure: args.decimals} if for_measure else args.decimals
    result = result.styled(**style_of(args), decimals=decimals, per_1000=args.per_1000)
    result = shown_as(
        result, audience=user_of(args), all_notes=args.all_notes, command=args.as_typed
    )
    table, written = result.table(args.measure), []
    if cells := vars(args).get("fit_table"):
        written.append(write_frame(result.fit_check(), Path(cells)))
    if out and out.suffix.lower() in _MAPS:
        written.append(_wrote(out))
        result.to_map(out, measure=args.measure)
    elif out:
        if args.measure and out.suffix.lower() == ".docx":  # that measure's table and figures
            shown = replace(
                view_of(result).presentation, headline=args.measure, main=[args.measure], opening=()
            )
            result = shown_as(result, presentation=shown)
        written.append(_write(table if out.suffix.lower() == ".tex" else result, out, args))
    if args.command == "rates" and not args.measure and not args.tempo:
        with speaking(spoken := view_of(result).style.language):
            rates = Table([view_of(result).layout("asfr", errors=None)], (), (), _language=spoken)
        print(repr(rates), end="\n\n")
    print(repr(table if args.measure else result), *written, sep="\n\n")


def write_frame(frame: Any, path: Path) -> str:
    said = _wrote(path)
    write_csv(frame, path)
    return said


def _write(result: Any, path: Path, args: Namespace) -> str:
    said, options = _wrote(path), {"template": args.template} if args.template else {}
    getattr(result, _WRITERS[path.suffix.lower()])(path, **options)
    return said


def _wrote(path: Path) -> str:
    """Call it before the file is written."""
    return f"Wrote {path}" + ", which replaced an earlier file of that name." * path.exists()
