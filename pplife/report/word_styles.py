"""A Word document's styles and fields, and text that stays text in any script."""

from __future__ import annotations

import io
import re
import zipfile
from pathlib import Path
from typing import Any

from pplife.errors import DataError, import_extra
from pplife.notes.language import language
from pplife.report.writing import FilePath

_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]")
_AFTER_BIDI = ("w:spacing", "w:ind", "w:jc", "w:rPr")  # in the order that the schema has
_MARGINS = ("left_margin", "right_margin", "top_margin", "bottom_margin")
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")
# Points, whether it is bold, and the points of space before and after.
_STYLES = {
    "Title": (20, True, 0, 10),
    "Heading 1": (14, True, 18, 6),
    "Caption": (10, True, 12, 4),
    "Body Text": (10.5, False, 0, 6),
    "TOC Heading": (12, True, 10, 4),
    "toc 1": (10, False, 0, 1),
    "Table Text": (9, False, 1, 1),
    "Table Note": (8, False, 3, 2),
}


def opened(template: FilePath | None) -> Any:
    """A template keeps its text, page and styles, and gains only the styles that it lacks."""
    docx = import_extra("docx", "word")
    from docx.opc.exceptions import OpcError
    from docx.shared import Cm, Pt, RGBColor

    try:
        document = docx.Document(template and _as_document(Path(template).expanduser()))
    except (OpcError, OSError, ValueError, KeyError, zipfile.BadZipFile):
        raise DataError(
            f"The template {str(template)!r} is not a Word document that can be opened.",
            "Check its name, and save it from Word as .docx.",
        ) from None
    if template is None:
        document.core_properties.author, document.core_properties.comments = "", ""
        document.styles["Normal"].font.name = "Calibri"
        code = language().code.replace("_", "-")
        document.styles["Normal"].element.get_or_add_rPr().append(
            element("w:lang", val=code, bidi=code)
        )
        page = document.sections[0]
        page.page_width, page.page_height = Cm(21), Cm(29.7)
        page.left_margin = page.right_margin = Cm(2)
        page.footer.paragraphs[0].alignment = 1
        add_field(page.footer.paragraphs[0], "PAGE", "1")
    page = document.sections[-1] if len(document.sections) else _with_section(document)
    usual = {"page_width": 21, "page_height": 29.7} | dict.fromkeys(_MARGINS, 2.5)
    for name in filter(lambda name: getattr(page, name) is None, usual):  # both are optional
        setattr(page, name, Cm(usual[name]))
    for name, (size, bold, before, after) in _STYLES.items():
        if name not in document.styles:
            _add_style(document.styles, name)
        elif template is not None:
            continue
        style = document.styles[name]
        style.font.size, style.font.bold, style.font.color.rgb = Pt(size), bold, RGBColor(0, 0, 0)
        form = style.paragraph_format
        form.space_before, form.space_after, form.line_spacing = Pt(before), Pt(after), 1
        form.keep_with_next = bold
    return document


def _as_document(path: Path) -> io.BytesIO:
    """A .dotx differs from a .docx only in the type that it declares."""
    copy = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            if name == "[Content_Types].xml":
                part = part.replace(b"template.main+xml", b"document.main+xml")
            target.writestr(name, part)
    return copy


def _with_section(document: Any) -> Any:
    document.element.body.get_or_add_sectPr()
    return document.sections[-1]


def _add_style(styles: Any, name: str) -> None:
    from docx.enum.style import WD_STYLE_TYPE

    style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
    if "Normal" in styles:
        style.base_style = styles["Normal"]
    if name == "Heading 1":  # the table of contents finds a heading by its level
        style.element.get_or_add_pPr().append(element("w:outlineLvl", val="0"))


def legal(text: str) -> str:
    """XML has no way to hold control characters."""
    return _ILLEGAL.sub("\ufffd", text)


def element(tag: str, **attributes: str) -> Any:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    return OxmlElement(tag, {qn(f"w:{name}"): value for name, value in attributes.items()})


def add_text(paragraph: Any, text: str, bold: bool = False) -> None:
    """Word sets right-to-left text by a second size and weight, so those follow the style's."""
    run = paragraph.add_run(legal(text))
    if language().right_to_left and not paragraph._p.xpath("w:pPr/w:bidi"):
        paragraph._p.get_or_add_pPr().insert_element_before(element("w:bidi"), *_AFTER_BIDI)
    if bold:
        run.bold = True
    if _RIGHT_TO_LEFT.search(text):
        font = paragraph.style.font
        if bold or font.bold:
            run.font.cs_bold = True
        size = round(2 * font.size.pt) if font.size else 22
        run._r.get_or_add_rPr().append(element("w:szCs", val=str(size)))
        if _RIGHT_TO_LEFT.match(text) or language().right_to_left:
            run.font.rtl = True


def add_field(paragraph: Any, instruction: str, text: str | None = None) -> None:
    """With no `text` to show until Word updates it, the field stays open for `end_field`."""
    paragraph.add_run()._r.append(element("w:fldChar", fldCharType="begin"))
    code = element("w:instrText")
    code.text = instruction
    paragraph.add_run()._r.append(code)
    paragraph.add_run()._r.append(element("w:fldChar", fldCharType="separate"))
    if text is not None:
        paragraph.add_run(text)
        end_field(paragraph)


def end_field(paragraph: Any) -> None:
    paragraph.add_run()._r.append(element("w:fldChar", fldCharType="end"))
