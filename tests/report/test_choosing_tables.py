"""Tables of several measures and of some rows, and plots that show what they should."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import pplife
from pplife import DataError, YearsBefore
from tests.helpers import one


def line_of(table, label):
    return next(line for line in str(table).splitlines() if line.strip().startswith(label))


def test_a_ratio_stands_beside_its_mean_interval(comparison, tmp_path):
    window = YearsBefore(5, 10)
    chosen = {"covariate": "residence", "window": window, "control": "none"}
    table = comparison.table(["ppr", "mean_interval"], key="1-2", errors=None, **chosen)
    ppr, years = (
        one(comparison, name, "1-2", level="rural", window=window.label, control="none").estimate
        for name in ("ppr", "mean_interval")
    )
    assert line_of(table, "rural").split()[-2:] == [f"{ppr:.3f}", f"{years:.1f}"]
    assert set(table.to_frame().covariate) == {"total", "residence"}
    assert "education" not in table.to_latex().split("minipage")[0]
    for method, name in ("to_excel", "t.xlsx"), ("to_docx", "t.docx"), ("to_csv", "t.csv"):
        getattr(table, method)(tmp_path / name)


def test_windows_run_down(comparison):
    table = comparison.table(
        "ppr", covariate="residence", control="none", windows="down", errors=None
    )
    lines = str(table).splitlines()
    below = lines[lines.index("residence: rural") + 2]
    expected = one(
        comparison, "ppr", "B-M", level="rural", window="5-9 years before", control="none"
    )
    assert below.strip().startswith("5-9 years before")
    assert f"{expected.estimate:.3f}" in below


def test_the_sample_has_a_table(comparison):
    women = comparison.sample.query("level == 'rural'").women
    assert line_of(comparison.table("sample"), "rural").split()[1::2] == [f"{n:,}" for n in women]


def test_a_key_that_a_measure_lacks_is_refused(comparison):
    with pytest.raises(DataError, match="no key"):
        comparison.table(["ppr", "asfr"], key="1-2")
    with pytest.raises(DataError, match="no key"):
        comparison.table("ppr", key=["1-2", "2-4"])


def test_levels_are_shown_as_in_a_dictionary_and_without_control_characters(survey):
    names = ["Équateur", "Kasaï", "México", "Michoacán", "پل", "تهران", "\x1b[31mZ\x1a"]
    result = pplife.direct_rates(survey.assign(area=np.resize(names, 3000)), "area")
    text = str(result) + result.to_latex() + " ".join(result.notes)
    assert sorted(names[:6], key=text.index) == names[:6]
    assert not set(text) & {"\x1b", "\x1a"}
    assert "Équateur" not in list(result.to_frame().level.unique())[:4]


def test_a_second_plot_keeps_the_first_in_view_and_in_line(survey):
    ax = plt.subplots()[1]
    pplife.compare(survey.subset(lambda w: w.education == "none")).plot("asfr", ax=ax)
    pplife.direct_rates(survey.subset(lambda w: w.education == "degree")).plot("asfr", ax=ax)
    first, second = (container.lines[0] for container in ax.containers)
    assert ax.get_ylim()[1] > first.get_ydata().max()
    assert list(first.get_xdata()[1:]) == list(second.get_xdata())
    assert first.get_color() != second.get_color()
    plt.close()


def test_a_line_over_windows_with_different_ages_is_marked(survey):
    result = pplife.direct_rates(
        survey, window=[YearsBefore(0, 5, max_age=50), YearsBefore(10, 15, max_age=35)]
    )
    with pytest.warns(pplife.PplifeWarning["different-age-limits"]):
        ax = result.plot_trend()
    assert [text.get_text() for text in ax.texts] == ["‡"]
    plt.close()
