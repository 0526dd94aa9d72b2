"""An explorer's first frame, for where no kernel runs: a saved notebook, GitHub, the book.

JupyterLab never falls back from a dead widget to a picture in the same output. So the picture is
an output of its own, before the widget's, and a widget that is alive hides it.
"""

import base64
from typing import Any

from ._text import as_html

CAPTION = "Interactive explorer, first frame. Its controls appear when this cell is run."
# Under the picture, JupyterLab's "model not found" would only alarm.
_HIDE_DEAD_WIDGET = (
    "<style>.jp-OutputArea-child:has(.kl-still) + .jp-OutputArea-child"
    " > .jp-OutputArea-output.jupyter-widgets:not(:has(*)) { display: none }</style>"
)


def still_outputs(
    widget_id: str, png: bytes, size: dict[str, int], status: str
) -> tuple[dict[str, Any], dict[str, Any], dict[str, str]]:
    """The picture's output, its metadata, and what stands in for the widget's own output."""
    encoded = base64.b64encode(png).decode()
    caption = f"<p><em>{CAPTION}</em><br>{as_html(status)}</p>"
    image = f'<img alt="First frame" width="{size["width"]}" src="data:image/png;base64,{encoded}">'
    html = f'<div class="kl-still kl-still-{widget_id}">{image}{caption}{_HIDE_DEAD_WIDGET}</div>'
    still = {"text/html": html, "image/png": encoded, "text/plain": "<First frame>"}
    return still, {"image/png": size}, {"text/html": caption, "text/plain": f"{CAPTION}\n{status}"}


def live_rule(widget_id: str) -> str:
    """For the widget to carry, so that it holds only while the widget is on the page."""
    still = f".kl-still-{widget_id}"
    return f"<style>{still}, .jp-OutputArea-child:has({still}) {{ display: none }}</style>"
