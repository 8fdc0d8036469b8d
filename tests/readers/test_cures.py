"""A cure that a message names exists for the function or the command that was called."""

import ast
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife.cli import main
from pplife.cli.arguments import build_parser
from tests.helpers import as_dhs, as_mics

PACKAGE = Path(pplife.__file__).parent
ADVISED = re.compile(r"(?<![\w'(.])([a-z_]{2,})=(?!=)")
READERS = [
    pplife.read_histories,
    pplife.read_dhs,
    pplife.read_ipums_dhs,
    pplife.read_mics,
    pplife.read_wfs,
    pplife.read_census,
]


def keywords(*callables):
    return {name for own in callables for name in inspect.signature(own).parameters}


def advised_in(*paths):
    """The keywords in every text of these files that is not a docstring."""
    found = set()
    for path in paths:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in set(ast.walk(tree)) - docstrings:
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and " " in node.value:
                found |= set(ADVISED.findall(node.value))
    return found


def test_every_advised_keyword_is_public():
    names = [getattr(m, n) for m in (pplife, pplife.tempo, pplife.simulation) for n in m.__all__]
    methods = [
        m
        for cls in names
        if inspect.isclass(cls)
        for _, m in inspect.getmembers(cls, inspect.isfunction)
    ]
    public = keywords(*filter(inspect.isfunction, names), *methods)
    not_keywords = {
        "education",
        "charset",
        "durations",
        "sons",
        "result",
        "residence",
    }  # examples, HTML and keys
    assert advised_in(*PACKAGE.rglob("*.py")) - public - not_keywords == set()


def test_what_the_readers_share_names_keywords_only_as_options():
    """A keyword in plain text could not be left out for a reader that lacks it."""
    formats = {"table", "dhs", "mics", "wfs", "parts", "hfd"}
    shared = [
        *PACKAGE.glob("files/*.py"),
        *(p for p in PACKAGE.glob("readers/*.py") if p.stem not in formats),
    ]
    shared.remove(PACKAGE / "files" / "mortality.py")  # only the census has life tables
    shared += [PACKAGE / "labels" / "spelling.py", PACKAGE / "histories" / "doubts.py"]
    assert advised_in(*shared) & keywords(*READERS) == set()


def spoiled(frame):
    for name in frame:
        for value in (0, -5, 9998, "x", np.nan):
            yield frame.astype({name: object}).assign(
                **{name: lambda f, n=name, v=value: f[n].mask(f.index < 3, v)}
            )
        yield frame.drop(columns=name)


def test_the_errors_of_spoiled_files(tmp_path, capsys):
    h = pplife.simulate(40, seed=1)
    wm, bh = as_mics(h)
    ir = as_dhs(h)
    wfs = ir[["v008", "v011", "v509", "b3_01"]].set_axis(["v007", "v008", "m012", "b012"], axis=1)
    flags, errors = build_parser()._subparsers._group_actions[0].choices["rates"].format_help(), []
    for reader, frame, more in (
        (pplife.read_dhs, ir[["v005", "v008", "v011", "v509", "b3_01", "v021"]], []),
        (pplife.read_mics, wm, [bh]),
        (pplife.read_wfs, wfs, []),
    ):
        for bad in spoiled(frame):
            try:
                reader(bad, *more)
            except pplife.DataError as error:
                errors.append((str(error), keywords(reader)))
    assert len(errors) > 60
    assert [text for text, known in errors if set(ADVISED.findall(text)) - known] == []
    messages = []
    for bad in spoiled(ir[["v005", "v008", "v011", "b3_01"]]):
        bad.to_csv(tmp_path / "ir.csv")
        if main(["rates", str(tmp_path / "ir.csv")]):
            messages.append(capsys.readouterr().err)
    advised = set(re.findall(r"--[a-z-]+", " ".join(messages)))
    assert "--impossible" in advised
    assert advised <= set(re.findall(r"--[a-z-]+", flags))
    assert [message for message in messages if ADVISED.search(message)] == []


def test_a_column_has_one_note_at_most(survey):
    spellings = [f"{i // 2} a" if i % 2 else f"{i // 2}a" for i in range(len(survey))]
    h = pplife.read_histories(survey.women.assign(case=spellings), survey.births)
    assert len(h.notes) == 1


@pytest.mark.parametrize("join", ["*", ":"])
def test_a_huge_formula_is_refused_before_it_is_expanded(survey, join):
    names = [f"c{i}" for i in range(22)]
    h = survey.assign(
        **{name: pd.Categorical(survey.women.id // (i + 1) % 2) for i, name in enumerate(names)}
    )
    with pytest.raises(pplife.DataError, match="600"):
        pplife.fit(h, join.join(names))
