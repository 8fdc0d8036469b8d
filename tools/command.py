"""The manual's reference of the command, from its parser."""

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

To repeat a run, keep its flags in a file and name it as `@flags.txt`. Lines that start with `#`
are comments. Every Word, HTML and Excel file records pplife's version, the call, the input files'
names and SHA-256, and the columns used as weight, PSU and stratum.
It names no woman and no folder.

`pplife compare --help`, and the same for any other command, explains every flag that it takes.

## Commands
"""


def page():
    commands = build_parser()._subparsers._group_actions[0].choices
    lines = [INTRODUCTION, "| command | what it gives |", "| --- | --- |"]
    lines += [f"| `pplife {name}` | {parser.description} |" for name, parser in commands.items()]
    return "\n".join(lines) + "\n"
