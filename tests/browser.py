"""Headless Chromium, for the reports."""

import atexit
import shutil
from contextlib import contextmanager
from functools import cache

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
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
