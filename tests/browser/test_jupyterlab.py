"""The notebooks in a real JupyterLab. Screenshots go to build/screenshots."""

from contextlib import suppress
from pathlib import Path

import nbformat
import pytest

playwright = pytest.importorskip("playwright.sync_api")
pytestmark = pytest.mark.browser

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("[0-9][0-9]_*.ipynb"))
CHAPTERS = [path for path in NOTEBOOKS if path.name[:2] not in ("00", "10")]
PICTURE = """async image => {
    if (!image.src) return image.innerHTML;  // The browser drew it.
    const bytes = await (await fetch(image.src)).arrayBuffer();
    return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)).join();
}"""
# Prose outside formulas and code. A dollar sign or a TeX command there was not typeset.
UNTYPESET = r"""() => [...document.querySelectorAll(".jp-RenderedMarkdown")].flatMap(node => {
    const copy = node.cloneNode(true);
    copy.querySelectorAll("mjx-container, code").forEach(part => part.remove());
    return copy.textContent.match(/.{0,40}(\$|\\[a-zA-Z]{2}).{0,40}/g) ?? [];
})"""
TEX_ERRORS = "mjx-merror, mjx-container [style*='color: red']"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name[:2])
def test_formulas_are_typeset_and_solutions_folded(path, page, lab, screenshots):
    cells = nbformat.read(path, as_version=4).cells
    lab.open(f"full/{path.name}")
    prose = [cell.source for cell in cells if cell.cell_type == "markdown"]
    rendered = page.locator(".jp-MarkdownCell .jp-RenderedMarkdown")
    playwright.expect(rendered).to_have_count(len(prose), timeout=90_000)
    with suppress(playwright.TimeoutError):  # The assertion below says what is left.
        page.wait_for_function(f"() => ({UNTYPESET})().length === 0", polling=500, timeout=45_000)
    page.screenshot(path=screenshots / f"lab_{path.stem}.png")

    assert page.evaluate(UNTYPESET) == []
    assert page.locator(TEX_ERRORS).all_text_contents() == []
    assert page.locator("mjx-container").count() >= sum("$" in text for text in prose)
    folded = sum("jupyter" in cell.metadata for cell in cells)
    assert page.locator(".jp-CodeCell .jp-InputPlaceholder").count() == folded
    assert page.locator(".jp-RenderedMarkdown details[open]").count() == 0
    assert page.locator("mjx-labels").count() == sum(text.count("\\tag{") for text in prose)
    for cell, shown in zip(cells, page.locator(".jp-Notebook .jp-Cell").all(), strict=True):
        if "widget" in cell.metadata.get("tags", ()):
            assert shown.locator("img").is_visible() and "model not found" not in shown.inner_text()


def gestures(page, explorer):
    """Use each slider, menu and button and a few switches, as a person would; yield its label."""
    for slider in explorer.locator(".widget-slider").all():
        handle = slider.locator(".noUi-handle").first
        marks = ("aria-valuenow", "aria-valuemin", "aria-valuemax")
        now, least, most = (float(handle.get_attribute(mark)) for mark in marks)
        fraction = 0.2 if now > (least + most) / 2 else 0.8
        handle.hover()
        box = slider.locator(".noUi-base").bounding_box()
        page.mouse.down()
        page.mouse.move(box["x"] + fraction * box["width"], box["y"], steps=2)
        page.mouse.up()
        yield slider.inner_text()
    for menu in explorer.locator("select").all():
        count, chosen = menu.evaluate("menu => [menu.length, menu.selectedIndex]")
        menu.select_option(index=(chosen + 1) % count)
        yield "menu"
    switches = "input[type=checkbox], .widget-radio label:last-child input, .kl-node"
    buttons = explorer.locator(".widget-button").all()
    for control in explorer.locator(switches).all()[:4] + buttons:
        if control.is_visible() and control.is_enabled():
            control.click(force=True)  # In a crowd, one node may cover another.
            yield control.text_content()


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.name[:2])
def test_the_student_copy_runs_and_explorers_respond(path, page, lab, screenshots):
    cells = nbformat.read(path, as_version=4).cells
    count = sum("widget" in cell.metadata.get("tags", ()) for cell in cells)
    lab.open(f"student/{path.name}")
    lab.run_all()
    errors = page.locator("[data-mime-type='application/vnd.jupyter.stderr']")
    assert errors.all_inner_texts() == []
    explorers = page.locator(".kl-explorer")
    playwright.expect(explorers).to_have_count(count, timeout=60_000)

    for number, explorer in enumerate(explorers.all(), 1):
        figure, status = explorer.locator(".kl-figure, .kl-drawing"), explorer.locator(".kl-status")
        explorer.evaluate("node => node.scrollIntoView({block: 'center'})")
        lab.settle()
        explorer.screenshot(path=screenshots / f"explorer_{path.name[:2]}_{number}_before.png")
        pictures = {figure.evaluate(PICTURE)}

        for play in explorer.locator(".widget-play button").all()[:1]:
            shown = figure.get_attribute("src")
            play.click()
            playwright.expect(figure).not_to_have_attribute("src", shown, timeout=60_000)
            explorer.locator(".widget-play button").nth(1).click()
            lab.settle()
        for label in gestures(page, explorer):
            lab.settle()
            assert "Unexpected error" not in status.inner_text(), label
            pictures.add(figure.evaluate(PICTURE))

        explorer.screenshot(path=screenshots / f"explorer_{path.name[:2]}_{number}_after.png")
        assert figure.evaluate("image => image.naturalWidth ?? image.clientWidth") > 0
        assert len(pictures) > 1, f"No control of explorer {number} changed its figure."
    assert errors.all_inner_texts() == []
