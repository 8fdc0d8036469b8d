"""The manual's reference of the command, from its parser."""

import argparse
from collections import defaultdict

from pplife.cli.arguments import build_parser

INTRODUCTION = """\
# The command

Everything that a table needs can be asked for in a terminal, without writing Python. Name the
command, then the file, then any flags:

```sh
pplife check ZZIR62FL.DTA
pplife rates ZZIR62FL.DTA --by v025 --years-before 0 3 --per-1000
pplife compare women.csv --births births.csv --by education --measure ppr \\
    --where residence=rural --cohort-aged 45 49 --out results.xlsx
```

DHS, IPUMS-DHS, MICS and WFS files are recognised by their columns, and a folder is read as
[Parquet parts](data.md#larger-than-memory). Most flags have the names of the Python keywords. The
command says so when `--out` replaces a file, and it never writes over its input. Its exit status is
0 on success, 1 if `check` finds impossible records, and 2 after an error.

The rest of this page is made from the command itself, as `pplife compare --help` is.

## Commands
"""
_GROUPS = {"positional arguments": "Files", "options": "General flags"}


def _usage(action):
    if not action.option_strings:
        return action.dest.upper()
    formatter = argparse.HelpFormatter("")
    values = "" if action.nargs == 0 else formatter._format_args(action, action.dest.upper())
    return f"{action.option_strings[-1]} {values}".strip()


def _among(names, commands):
    others = [name for name in commands if name not in names]
    if len(others) < len(names):
        return "all but " + ", ".join(others) if others else "all"
    return ", ".join(names)


def page():
    commands = build_parser()._subparsers._group_actions[0].choices
    lines = [INTRODUCTION, "| command | what it gives |", "| --- | --- |"]
    lines += [f"| `pplife {name}` | {parser.description} |" for name, parser in commands.items()]
    groups = defaultdict(lambda: defaultdict(list))
    for name, parser in commands.items():
        for group in parser._action_groups:
            title = _GROUPS.get(group.title, group.title.split(" (")[0].capitalize())
            for action in group._group_actions:
                groups[title][_usage(action), action.help.replace("%%", "%")].append(name)
    for title, flags in groups.items():
        lines += ["", f"## {title}", "", "| argument | meaning | commands |", "| --- | --- | --- |"]
        lines += [
            f"| `{flag}` | {text} | {_among(names, commands)} |"
            for (flag, text), names in flags.items()
        ]
    return "\n".join(lines) + "\n"
