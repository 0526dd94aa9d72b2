"""Clicks, names, smooth play and saved notebooks, in a real JupyterLab."""

import nbformat
import pytest

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)
pytestmark = pytest.mark.browser

NAMES = ["$x$", "<img src=y>", r"\(z\)"]
OPENING = f"""
import kuramoto_lab as kl
kl.plots.use_style()
line, goal = kl.Network(kl.datasets.line().coupling, {NAMES!r}, [0.1, 0.5, -0.2]), kl.Goal()
"""
WORM = """
worm = kl.datasets.celegans(directed=True).with_random_frequencies()
kl.widgets.pinning_explorer([kl.select_inputs(worm, goal, method="degree")])
"""
# The browser's clock gives way to one that offers a frame every 1/60 s however busy the machine
# is, so this counts what the explorer makes of 120 frames, and times nothing.
PLACES_IN_TWO_SECONDS = """circle => {
    const [request, places] = [window.requestAnimationFrame, new Set()];
    let waiting = [];
    window.requestAnimationFrame = callback => waiting.push(callback);
    circle.querySelector(".kl-play").click();
    for (let frame = 0; frame < 120; frame++) {
        waiting.splice(0).forEach(callback => callback(frame * 1000 / 60));
        places.add(circle.querySelector(".kl-runner").getAttribute("transform"));
    }
    circle.querySelector(".kl-play").click();
    window.requestAnimationFrame = request;
    return places.size;
}"""
PLACES_PER_SECOND = """circle => new Promise(resolve => {
    const [start, places] = [performance.now(), new Set()];
    requestAnimationFrame(function look() {
        places.add(circle.querySelector(".kl-runner").getAttribute("transform"));
        const seconds = (performance.now() - start) / 1000;
        seconds < 5 ? requestAnimationFrame(look) : resolve(places.size / seconds);
    });
})"""


@pytest.fixture
def run(lab, page, request):
    """``run(*sources)`` runs them as a new notebook, and gives the explorers that they show."""

    def run_(*sources):
        cells = [nbformat.v4.new_code_cell(source.strip()) for source in (OPENING, *sources)]
        kernel = {"name": "python3", "display_name": "Python 3"}
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, lab.folder / f"{request.node.name}.ipynb")
        lab.open(f"{request.node.name}.ipynb")
        lab.run_all()
        expect(page.locator(".kl-explorer")).to_have_count(len(sources))
        return page.locator(".kl-explorer").all()

    return run_


def test_a_click_pins_the_node_under_the_pointer(run, page, screenshots):
    small, worm = run("kl.widgets.pinning_explorer([kl.select_inputs(line, goal)])", WORM)
    for explorer, name in [(small, NAMES[1]), (worm, "IL2DL")]:
        node = explorer.get_by_role("button", name=name, exact=True)
        node.hover()
        expect(explorer.locator(".kl-tip")).to_contain_text(name)
        node.click()
        expect(node).to_have_attribute("aria-pressed", "true")
        expect(explorer.locator(".kl-status")).to_contain_text("with 1 input (grid test)")
        explorer.screenshot(path=screenshots / f"pinning_{len(name)}.png")
        node.click()
        expect(explorer.locator(".kl-status")).to_contain_text("Nothing is pinned")
    worm.locator("textarea").fill("AVAL, AVAR")
    worm.locator("textarea").blur()
    expect(worm.locator(".kl-node[aria-pressed=true]")).to_have_count(2)
    small.get_by_role("button", name=NAMES[0], exact=True).press("Enter")
    expect(small.locator(".kl-node[aria-pressed=true]")).to_have_attribute("aria-label", NAMES[0])


def test_the_circle_moves_at_every_frame(run, lab, screenshots, capsys):
    (explorer,) = run("kl.widgets.circle_explorer(line, start=[0, 2, 4], frequency=1)")
    circle = explorer.locator(".kl-circle")
    assert circle.evaluate(PLACES_IN_TWO_SECONDS) == 120
    expect(explorer.locator(".kl-status")).to_contain_text("Time 1.8 s")
    explorer.locator("select").first.select_option(index=1)
    expect(circle.locator("rect.kl-runner")).to_have_text(NAMES[0])

    circle.get_by_text("Play").click()
    rate = circle.evaluate(PLACES_PER_SECOND)
    circle.get_by_text("Pause").click()
    explorer.screenshot(path=screenshots / "circle.png")
    with capsys.disabled():  # It depends on the machine, so it is reported and not asserted.
        print(f"\nThe circle played at {rate:.0f} frames a second.")
    lab.settle()
    paused = circle.inner_html()
    lab.settle()
    assert circle.inner_html() == paused


def test_names_stay_text(run, page, lab):
    explorers = run(
        "kl.widgets.box_explorer(line, [line.nodes[1]])",
        "kl.widgets.envelope_explorer(line, [line.nodes[1]], goal)",
        "kl.widgets.cut_explorer(line, goal)",
        "kl.widgets.circle_explorer(line, start=0)",
        "kl.widgets.pinning_explorer([kl.select_inputs(line, goal)])",
    )
    lab.settle()
    for explorer in explorers:
        for name in (NAMES[0], NAMES[2]):
            expect(explorer).to_contain_text(name)
    expect(explorers[0].locator(".widget-label").first).to_have_text(f"half-width of {NAMES[0]}")
    assert page.locator(".jp-OutputArea :is(mjx-container, img[src=y])").count() == 0


def test_a_saved_notebook_shows_first_frames_without_its_kernel(run, page, lab, screenshots):
    sources = "kl.widgets.box_explorer(line, ['$x$'])", "kl.widgets.circle_explorer(line, start=1)"
    run(*sources)
    stills = page.locator(".kl-still img")
    assert [still.is_visible() for still in stills.all()] == [False, False]
    page.screenshot(path=screenshots / "live.png")
    lab.save()
    lab.stop_kernel()

    lab.open("test_a_saved_notebook_shows_first_frames_without_its_kernel.ipynb")
    dead = page.get_by_text("model not found")
    expect(dead).to_have_count(2)
    page.screenshot(path=screenshots / "reopened.png")
    assert not any(message.is_visible() for message in dead.all())
    assert [still.is_visible() for still in stills.all()] == [True, True]
    assert stills.evaluate_all("all => all.every(image => image.naturalWidth > 1000)")
    expect(page.locator(".kl-still").first).to_contain_text("Proposition 1")
