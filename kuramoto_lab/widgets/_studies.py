"""Pin nodes by hand, against the selection methods."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._util.errors import InputError, name_list
from .._util.report import counted
from .._util.types import Node
from ..certify._certificate import Certificate
from ..certify._check import TESTS, check
from ..model._network import Network, wiring
from ..plots._layout import layout
from ..plots._names import MOST_LABELS
from ..plots._network import network as draw_network
from ..plots._studies import LABELS
from ..plots._style import COLOURS, INK
from ..selection._selection import Selection
from ._explorer import Explorer

__all__ = ["pinning_explorer"]

MOST_NAMED = 4  # Of the blocking nodes, in a network too large to name them all.


def pinning_explorer(
    rivals: Iterable[Selection], *, positions: Mapping[Any, Sequence[float]] | None = None
) -> Explorer:
    """Choose inputs yourself, see the verdict, and try to use fewer than the algorithms.

    Up to 30 nodes get a button each. In a larger network, names are typed into a box, and
    the envelope test, which is slower, waits for a button.

    Parameters
    ----------
    rivals : iterable of Selection
        For one network and goal, without budget, costs or constraints: for example, the values
        of `kuramoto_lab.studies.compare`.
    positions : mapping from name to (x, y), optional
    """
    by_method = _by_method(rivals)
    first = next(iter(by_method.values())).certificate
    network = first.network
    places = layout(network) if positions is None else positions
    small = len(network) <= MOST_LABELS
    controls, read, write = _node_buttons(network) if small else _name_box(network)
    count = len(controls)
    asked: list[str] = []  # The test that a button wants for the next picture.
    if small:
        controls["test"] = ipywidgets.Dropdown(
            description="test", options=TESTS, layout={"width": "140px"}
        )

    def draw(figure: Figure, test: str = "grid", **_: Any) -> str:
        test = asked.pop() if asked else test
        settings: dict[str, Any] = {"epsilon": first.epsilon, "tolerance": first.tolerance}
        mine = check(network, read(), first.goal, test=test, levels=first.levels, **settings)
        worst = [] if small or not mine.inputs else _hardest_to_hold(mine)
        wiring, scores = _empty_axes(figure)
        draw_network(
            network,
            mine.inputs,
            positions=places,
            highlight=mine.blocking if mine.inputs else (),
            labels=True if small else worst,
            legend=False,
            ax=wiring,
        )
        _draw_scores(scores, mine, by_method)
        hint = f"\nOf these, the hardest to hold: {name_list(worst)}." * (len(worst) > 1)
        return _status(mine, by_method) + hint

    def copy(rival: Selection, **_: Any) -> None:
        write(rival.inputs)
        if small:
            controls["test"].value = rival.certificate.test
        else:
            asked.append(rival.certificate.test)

    buttons: dict[str, Callable[..., None]] = {"Clear": lambda **_: write(())}
    buttons |= {f"Copy {method}": partial(copy, rival) for method, rival in by_method.items()}
    if not small:
        buttons["Try the envelope test"] = lambda **_: asked.append("envelope")
    explorer = Explorer(draw, controls, buttons=buttons, size=(8.4, 3.9), clear=False)
    # The nodes get a row of their own, above the other controls.
    panel, *rest = explorer.children
    row = ipywidgets.Box(panel.children[:count], layout={"flex_flow": "row wrap"})
    panel.children = panel.children[count:]
    explorer.children = (row, panel, *rest)
    return explorer


def _empty_axes(figure: Figure) -> list[Axes]:
    """Axes are reused and placed by hand: building and laying them out is most of an update."""
    if not figure.axes:
        figure.set_layout_engine("none")
        figure.add_axes((0.01, 0.02, 0.63, 0.96)).set_title("", y=1)
        figure.add_axes((0.68, 0.14, 0.3, 0.76)).set_title("Inputs used", y=1)
    for ax in figure.axes:
        for artist in [*ax.collections, *ax.patches, *ax.texts]:
            artist.remove()
        ax.containers.clear()
    return figure.axes


_Picker = tuple[dict[str, Any], Callable[[], list[Node]], Callable[[Sequence[Node]], None]]


def _node_buttons(network: Network) -> _Picker:
    size = {"width": "auto", "min_width": "36px"}
    buttons = {
        name: ipywidgets.ToggleButton(description=str(name), tooltip="pin or release", layout=size)
        for name in network.nodes
    }
    for button in buttons.values():
        ipywidgets.dlink((button, "value"), (button, "button_style"), lambda on: "primary" * on)

    def write(inputs: Sequence[Node]) -> None:
        for name, button in buttons.items():
            button.value = name in inputs

    controls = {f"pin {name}": button for name, button in buttons.items()}
    return controls, lambda: [name for name, button in buttons.items() if button.value], write


def _name_box(network: Network) -> _Picker:
    box = ipywidgets.Textarea(
        description="inputs",
        placeholder="names, with commas between; click outside the box to see the verdict",
        continuous_update=False,
        rows=3,
        layout={"width": "780px", "max_width": "98%"},
    )
    if any("," in str(name) or str(name) != str(name).strip() for name in network.nodes):
        raise InputError("Some names hold a comma or an outer space. Rename those nodes first.")

    def write(inputs: Sequence[Node]) -> None:
        box.value = ", ".join(map(str, inputs))

    def read() -> list[Node]:
        return [part.strip() for part in box.value.replace("\n", ",").split(",") if part.strip()]

    return {"inputs": box}, read, write


def _by_method(rivals: Iterable[Selection]) -> dict[str, Selection]:
    given = list(rivals) if isinstance(rivals, Iterable) else []
    if not given or not all(isinstance(rival, Selection) for rival in given):
        raise InputError("Give a list of selections, such as kl.studies.compare(...).values().")
    first = given[0].certificate
    found: dict[str, Selection] = {}
    for rival in given:
        proof = rival.certificate
        same = proof.network is first.network and proof.goal == first.goal
        if not same or (proof.levels, proof.epsilon) != (first.levels, first.epsilon):
            raise InputError("The selections differ in network, goal or levels. Use one problem.")
        if rival.budget is not None or rival.require or rival.forbid or np.any(rival.costs != 1):
            raise InputError("Only inputs are counted here. Select without budget, costs or rules.")
        method = "envelope" if proof.test == "envelope" else rival.method
        if method in found or (method == "envelope" and rival.method != "search"):
            raise InputError("Give each method once, and the envelope test only with the search.")
        found[method] = rival
    return found


def _hardest_to_hold(mine: Certificate) -> list[Node]:
    """The blocking nodes that have the least coupling for their drift."""
    network = mine.network
    blocking = np.flatnonzero(network.mask(mine.blocking))
    drifts = np.abs(network.omega - mine.goal.frequency)
    ease = np.arctan2(wiring(network).strengths, drifts)[blocking]
    return [network.nodes[i] for i in blocking[np.argsort(ease, kind="stable")[:MOST_NAMED]]]


def _draw_scores(ax: Axes, mine: Certificate, rivals: Mapping[str, Selection]) -> None:
    counts = [len(mine.inputs), *(len(rival.inputs) for rival in rivals.values())]
    labels = [f"you: {mine.verdict}", *(LABELS[method] for method in rivals)]
    colours = [INK if mine.guaranteed else COLOURS["blocking"], *map(COLOURS.get, rivals)]
    ax.barh(range(len(counts)), counts, height=0.32, color=colours)
    for row, (label, count) in enumerate(zip(labels, counts, strict=True)):
        ax.text(0, row - 0.22, f"{label} ({count})", va="bottom", fontsize=9.5)
    ax.set(xlim=(0, max(counts) or 1), ylim=(len(counts) - 0.5, -0.7))
    ax.set_axis_off()


def _status(mine: Certificate, rivals: Mapping[str, Selection]) -> str:
    count = len(mine.inputs)
    if count == 0:
        return "Nothing is pinned yet. Choose some inputs, or copy a method's set and improve it."
    opening = f"{mine.verdict.capitalize()} with {counted(count, 'input')} ({mine.test} test)."
    if not mine.guaranteed:
        return f"{opening} {mine.reason}"
    # Sets chosen under the other test are not playing the same game.
    fair = {method: one for method, one in rivals.items() if one.certificate.test == mine.test}
    results = [
        f"{('Level with', 'Ahead of', 'Behind')[np.sign(len(rival.inputs) - count)]} "
        f"{LABELS[method].removesuffix(f', {mine.test} test')}."
        for method, rival in fair.items()
    ]
    floor = max((rival.lower_bound for rival in fair.values()), default=0)
    ending = "No smaller set passes this test." if count <= floor else "Can you do with fewer?"
    return f"{' '.join([opening, *results])}\n{ending}"
