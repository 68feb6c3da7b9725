"""Reports opened in the system's Chromium, which draws WebGL in software where it must."""

import io
import shutil
from contextlib import contextmanager

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
# The rest of the page is drawn much faster without the emulated GPU.
SOFTWARE_WEBGL = (
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-gpu-compositing",
)
PATIENCE = 300_000  # milliseconds


@contextmanager
def chromium(flags=SOFTWARE_WEBGL):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=list(flags))
        try:
            yield browser
        finally:
            browser.close()


def coloured_share(png):
    """The share of a picture's pixels that are not white, grey or black."""
    return np.mean(np.ptp(np.asarray(Image.open(io.BytesIO(png)).convert("RGB")), axis=2) > 30)


class Report:
    """An open page, with what it complained of and what it tried to fetch."""

    def __init__(self, browser, path, size=(1366, 768)):
        self.errors, self.requests = [], []
        address = path.resolve().as_uri()
        self.page = browser.new_page(viewport={"width": size[0], "height": size[1]}, offline=True)
        self.page.set_default_timeout(PATIENCE)
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        self.page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        self.page.on("request", lambda sent: sent.url == address or self.requests.append(sent.url))
        self.page.goto(address)

    def drawn(self):
        self.page.wait_for_selector('#view[aria-busy="false"]', state="attached")
        return self

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def choose(self, **controls):
        """Set the controls of the 3D view by their names, and wait for it."""
        for name, value in controls.items():
            control = self.page.locator(f'#controls [name="{name}"]')
            if name in ("from", "to"):
                control.fill(str(value))
            else:
                control.select_option(str(value))
        return self.drawn()

    def click(self, selector):
        self.page.locator(selector).first.click()
        return self.drawn()

    def point(self, across=0.5, down=0.5):
        """Move the pointer into the 3D view, and return the details of the shell under it."""
        box = self.page.evaluate(
            """() => {
                const view = document.getElementById("view");
                view.scrollIntoView({ block: "nearest" });
                return view.getBoundingClientRect().toJSON();
            }"""
        )
        self.page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"])
        assert self.page.is_visible("#details"), "no shell is under the pointer"
        texts = self.texts("#details > *")
        return dict(zip(texts[::2], texts[1::2], strict=True))
