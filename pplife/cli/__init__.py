"""The `pplife` command."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence

from pplife.cli.arguments import build_parser, user_of, with_flag_files, without_folders
from pplife.errors import DataError, PplifeWarning


def main(argv: Sequence[str] | None = None) -> int:
    """0 on success, 1 if `check` finds impossible records, and 2 on an error."""
    try:
        words = with_flag_files(sys.argv[1:] if argv is None else argv)
    except (DataError, OSError, UnicodeError) as error:
        print(f"pplife: error: {error}", file=sys.stderr)
        return 2
    args = build_parser().parse_args(words)
    args.as_typed = without_folders(words)
    from pplife.cli import commands  # only now, so that --help does not wait for pandas

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PplifeWarning)  # they are printed among the notes
            return commands.run(args)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (DataError, OSError, ImportError) as error:
        text = error._message.worded(user_of(args)) if isinstance(error, DataError) else error
        print(f"pplife: error: {text}", file=sys.stderr)
        return 2
    except MemoryError:
        print("pplife: error: Out of memory. Give the data as Parquet parts.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
