"""Headless Chromium, for the reports; and Firefox, which keeps a page's storage differently."""

import atexit
import shutil
import socket
import time
from contextlib import contextmanager
from functools import cache

# The shell starts a page in less time than the whole browser does.
_NAMES = "chromium-headless-shell", "chromium", "chromium-browser"
CHROMIUM = next(filter(None, map(shutil.which, _NAMES)), None)
FIREFOX = shutil.which("firefox-esr")
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu-compositing",  # through SwiftShader, it takes longer than the pages do
    "--disable-quic",
    "--disable-sync",
    "--enable-unsafe-swiftshader",
    "--use-angle=swiftshader",
]


@cache
def _browser():
    """One for the process, as it is slow to start. Each page still has storage of its own."""
    from playwright.sync_api import sync_playwright

    playwright = sync_playwright().start()
    atexit.register(playwright.stop)
    return playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)


@contextmanager
def opened(path):
    """A page that shows `path`. It must log no error, and ask only for reports and pictures."""
    faults = []
    output = next(own for own in path.parents if (own / "logs").is_dir()).as_uri()

    def note_request(request):
        own = request.url.startswith(output) and request.is_navigation_request()
        own |= request.url.startswith(f"{output}/review/")
        if not own and not request.url.startswith(("data:", "blob:")):
            faults.append(request.url)

    with _browser().new_page(viewport={"width": 1500, "height": 950}, offline=True) as page:
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", note_request)
        page.goto(path.as_uri())
        yield page
    assert faults == [], faults


class Profile:
    """One person's browser, which keeps its storage from page to page."""

    def __init__(self, visit, evaluate):
        self._visit, self.evaluate = visit, evaluate

    def wait_for(self, expression):
        deadline = time.monotonic() + 30
        while not self.evaluate(f"Boolean({expression})"):
            assert time.monotonic() < deadline, expression
            time.sleep(0.02)

    def open(self, path):
        self._visit("about:blank")
        self._visit(path.as_uri())


@contextmanager
def profile(browser, folder):
    if browser == "chromium":
        with _browser().new_page(offline=True) as page:
            yield Profile(page.goto, page.evaluate)
        return
    from marionette_driver.marionette import Marionette

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    # Marionette deletes whatever is at the path of its log.
    firefox = Marionette(
        bin=FIREFOX, headless=True, port=port, gecko_log=str(folder / "firefox.log")
    )
    try:
        firefox.start_session()
        yield Profile(
            firefox.navigate,
            lambda code: firefox.execute_script(
                "return window.eval(arguments[0])", [code], sandbox=None
            ),
        )
    finally:
        firefox.cleanup()
