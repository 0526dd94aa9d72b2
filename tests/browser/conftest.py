"""Chromium, and a JupyterLab of our own on the loopback address."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest

ROOT = Path(__file__).resolve().parents[2]
SETTINGS = {
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False},
    # Otherwise only the cells in view are in the page.
    "@jupyterlab/notebook-extension:tracker": {"windowingMode": "none"},
    "@jupyterlab/docmanager-extension:plugin": {"autosave": False},
}
PANEL = "window.jupyterapp.shell.currentWidget"
SESSION = f"{PANEL}.sessionContext"
# A kernel answers in order, so that after this reply every earlier callback has finished.
ROUND_TRIP = f"""async () => {{
    await new Promise(resolve => setTimeout(resolve, 300));
    await {SESSION}.session.kernel.requestExecute({{code: "", silent: true}}).done;
    await new Promise(resolve => setTimeout(resolve, 300));
}}"""


@pytest.fixture(scope="session")
def screenshots():
    folder = ROOT / "build" / "screenshots"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@pytest.fixture(scope="session")
def chromium():
    from playwright.sync_api import sync_playwright

    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    # With none of them, Playwright looks for its own copy, and says how to install that.
    path = next(filter(None, map(shutil.which, names)), None)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """A new tab. A request for anything beyond this machine is blocked, and fails the test."""
    context = chromium.new_context(viewport={"width": 1300, "height": 1000})
    context.set_default_timeout(90_000)
    outside = []

    def block(route):
        outside.append(route.request.url)
        route.abort()

    context.route(lambda url: urlsplit(url).hostname not in (None, "127.0.0.1"), block)
    yield context.new_page()
    context.close()
    assert not outside


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Address, token and folder. It holds ``full/`` (the stored notebooks) and ``student/``."""
    home = tmp_path_factory.mktemp("lab")
    served = home / "served"
    shutil.copytree(ROOT / "notebooks", served / "full")
    command_line = shutil.which("kuramoto-lab", path=Path(sys.executable).parent)
    subprocess.run([command_line, "notebooks", served / "student", "--student"], check=True)
    for plugin, values in SETTINGS.items():
        path = home / "settings" / f"{plugin.replace(':', '/')}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values), encoding="utf-8")
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    environment |= {
        "JUPYTER_CONFIG_DIR": str(home / "config"),
        "JUPYTER_DATA_DIR": str(home / "data"),
        "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
        "JUPYTERLAB_SETTINGS_DIR": str(home / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(home / "workspaces"),
    }
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", "--port=0"]
    command += ["--LabApp.expose_app_in_browser=True", "--LabApp.extension_manager=readonly"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")
    log = home / "server.log"
    with log.open("wb") as file:
        process = subprocess.Popen(command, cwd=served, env=environment, stdout=file, stderr=file)
    try:
        deadline = time.monotonic() + 120
        while "is running at" not in log.read_text(encoding="utf-8", errors="replace"):
            assert process.poll() is None and time.monotonic() < deadline, log.read_bytes().decode()
            time.sleep(0.2)
        (path,) = (home / "runtime").glob("jpserver-*.json")
        about = json.loads(path.read_text(encoding="utf-8"))
        yield about["url"], about["token"], served
    finally:
        process.terminate()
        process.wait(60)


class Lab:
    """What a person does in JupyterLab."""

    def __init__(self, page, url, token, folder):
        self.page, self.url, self.token, self.folder = page, url, token, folder

    def open(self, name):
        self.page.goto(f"{self.url}lab/tree/{name}?reset&token={self.token}")
        self.page.wait_for_function(
            f"() => window.jupyterapp && {PANEL}?.context?.path === {name!r} && {PANEL}.context"
            f".isReady && {SESSION}.session?.kernel?.connectionStatus === 'connected'"
        )
        self.page.evaluate("() => window.jupyterapp.shell.collapseLeft()")
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")

    def run_all(self):
        self.page.evaluate("() => window.jupyterapp.commands.execute('notebook:run-all-cells')")
        self.settle()

    def settle(self):
        self.page.evaluate(ROUND_TRIP)

    def save(self):
        self.page.evaluate(f"() => {PANEL}.context.save()")

    def stop_kernel(self):
        self.page.evaluate(f"() => {SESSION}.shutdown()")


@pytest.fixture
def lab(page, server):
    lab = Lab(page, *server)
    yield lab
    lab.stop_kernel()
