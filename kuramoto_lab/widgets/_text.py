"""Users' text in widgets, which would otherwise read it as HTML and then as TeX."""

from typing import Any

from .._util.report import html_text


def as_html(text: str) -> str:
    # MathJax finds a delimiter such as \( only within one element.
    return html_text(text).replace("\\", "<span>\\</span>").replace("\n", "<br>")


def labelled(text: str) -> dict[str, Any]:
    """The keywords that give a control this label, letter for letter."""
    # A label's sanitiser sets aside whatever stands between two plain dollar signs.
    return {"description": as_html(text).replace("$", "&#36;"), "description_allow_html": True}
