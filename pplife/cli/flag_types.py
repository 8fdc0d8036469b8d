"""What kinds of value the flags take."""

from __future__ import annotations

import argparse
from typing import Any

COLUMNS: dict[str, Any] = {"nargs": "+", "metavar": "COLUMN"}
COLUMN: dict[str, Any] = {"metavar": "COLUMN"}
NUMBER: dict[str, Any] = {"type": int, "metavar": "N"}
REPEATED: dict[str, Any] = {"action": "append", "default": []}


def _boolean(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise argparse.ArgumentTypeError("use true or false")
    return text.lower() == "true"


BOOLEAN: dict[str, Any] = {"type": _boolean, "metavar": "{true,false}"}
