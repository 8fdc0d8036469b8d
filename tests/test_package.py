import ast
import pickle
import sys
from pathlib import Path

import pytest

import pplife

# Data flow one way: each may import those before it.
FLOW = """
errors arrays parallel transitions histories tables models inference report describe computed
life_table estimates periods fitting comparison comparing rates intervals tempo replacement
simulation cli __main__
"""


def imports():
    root = Path(pplife.__file__).parent
    for path in root.rglob("*.py"):
        home = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "pplife":
                for name in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    if home != "__init__" and name != "__version__":
                        yield home, name


def test_imports_follow_the_flow():
    pairs, place = set(imports()), FLOW.split().index
    assert [pair for pair in pairs if place(pair[0]) < place(pair[1])] == []
    assert ("models", "histories") in pairs


@pytest.mark.parametrize("module", [pplife, pplife.tempo, pplife.simulation])
def test_every_public_name_is_documented(module):
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []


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
