import ast
import dataclasses
import inspect
import pickle
import sys

import pytest

import pplife


def has_docstring(item):
    """In its source: Python makes one up for a dataclass, and a subclass may inherit one."""
    if inspect.ismodule(item):
        return bool(item.__doc__)
    return bool(ast.get_docstring(ast.parse(inspect.getsource(item)).body[0]))


@pytest.mark.parametrize("module", [pplife, pplife.tempo, pplife.simulation])
def test_every_public_name_is_documented(module):
    assert [name for name in module.__all__ if not has_docstring(getattr(module, name))] == []


@dataclasses.dataclass
class Undocumented:
    field: int


def test_a_dataclass_without_a_docstring_is_noticed():
    assert Undocumented.__doc__
    assert not has_docstring(Undocumented)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    (tmp_path / "a.parquet").touch()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match="'parquet' extra"):
        pplife.read_histories(tmp_path / "a.parquet")


def test_the_companions_results_pickle(survey, comparison):
    for result in (
        pplife.direct_rates(survey),
        pplife.birth_intervals(survey),
        comparison.tempo_adjusted(),
    ):
        assert pickle.loads(pickle.dumps(result)).to_frame().equals(result.to_frame())
