import re

import pytest

import pplife
from tools import command, examples, notes

NUMBER = re.compile(r"(\d+\.\d+)")


@pytest.mark.parametrize("page", examples.pages(), ids=lambda path: path.name)
def test_the_examples_give_the_output_shown(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    shown, found = NUMBER.split(text), NUMBER.split(examples.run(text, tmp_path))
    assert found[::2] == shown[::2], "Run `make docs`."
    for old, new in zip(shown[1::2], found[1::2], strict=True):
        last_digit = 10.0 ** -len(old.split(".")[1])  # another machine may round it the other way
        assert float(new) == pytest.approx(float(old), abs=1.5 * last_digit), "Run `make docs`."


def test_links_lead_somewhere():
    for page in examples.pages():
        for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_reference_lists_every_public_name():
    text = (examples.ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"^\.\. auto\w+:: (\w+)", text, re.MULTILINE))
    public = {name for part in (pplife, pplife.tempo, pplife.simulation) for name in part.__all__}
    assert public - listed == {"tempo", "simulation"}


def test_the_readme_leads_to_every_page():
    readme = (examples.ROOT / "README.md").read_text(encoding="utf-8")
    assert [p.name for p in examples.pages()[1:] if f"docs/{p.name}" not in readme] == ["index.md"]


def test_the_citation_has_this_version():
    assert f"\nversion: {pplife.__version__}\n" in (examples.ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize(("name", "maker"), [("notes.md", notes), ("command.md", command)])
def test_the_generated_pages_are_current(name, maker):
    page = (examples.ROOT / "docs" / name).read_text(encoding="utf-8")
    assert page == maker.page(), "Run `make docs`."
