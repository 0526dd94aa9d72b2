"""Explorers whose picture the browser draws, so that it can move smoothly and take clicks."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import anywidget
import traitlets
from matplotlib.figure import Figure

from ..model._network import Network, wiring
from ..plots._edges import ARROW_COLOUR, HEAD_PLACE
from ..plots._style import COLOURS, INK
from ._explorer import Explorer

_FOLDER = Path(__file__).parent


def script(name: str) -> str:
    """anywidget takes one module, which can import no file. So the shared part is put in front."""
    return "\n".join((_FOLDER / file).read_text(encoding="utf-8") for file in ("drawing.js", name))


def edge_data(network: Network) -> dict[str, Any]:
    tails, heads, _ = wiring(network).edges
    return {"tails": tails.tolist(), "heads": heads.tolist(), "directed": network.directed}


class View(anywidget.AnyWidget):
    """`scene` holds what changes seldom and is large."""

    _css = (_FOLDER / "drawing.css").read_text(encoding="utf-8")
    look = traitlets.Dict(
        {**COLOURS, "ink": INK, "arrow": ARROW_COLOUR, "headPlace": HEAD_PLACE}
    ).tag(sync=True)
    scene = traitlets.Dict().tag(sync=True)


class BrowserExplorer(Explorer):
    """Shows `view` in place of the figure, which is drawn only when someone asks for it.

    ``update(**values)`` brings the view up to date and returns the status line. ``draw(figure,
    **values)`` draws what the last update showed. The view stands in for the `unseen` controls.
    """

    def __init__(
        self,
        view: View,
        update: Callable[..., str],
        draw: Callable[..., None],
        controls: Mapping[str, Any],
        *,
        unseen: Iterable[Any] = (),
        **options: Any,
    ) -> None:
        self._update_view, self._is_painted = update, False
        super().__init__(draw, controls, **options)
        panel, line, _ = self.children
        hidden = set(unseen)
        panel.children = [control for control in panel.children if control not in hidden]
        # The text goes last: as it grows, it would move the nodes from under the pointer.
        self.children = (panel, view, line)
        self._image.close()  # It still holds `png`, but need not send it anywhere.

    @property
    def figure(self) -> Figure:
        self._catch_up()
        return super().figure

    @property
    def png(self) -> bytes:
        self._catch_up()
        return super().png

    def act(self, action: Callable[..., None]) -> None:
        """Do what the view asks for, as if a button had been pressed."""
        self._refresh(action)

    def _update(self) -> str:
        status = self._update_view(**self.values)
        self._is_painted = False
        return status

    def _catch_up(self) -> None:
        if not (self._is_painted or self.refused):
            self._paint()
            self._is_painted = True
