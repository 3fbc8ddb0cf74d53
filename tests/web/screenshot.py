"""Makes docs/result.png from the page's simulated demo: `python -m tests.web.screenshot`."""

import io
import tempfile
from pathlib import Path

from PIL import Image

from tests.service.running import Service
from tests.web.browser import Visitor, chromium

TARGET = Path(__file__).parents[2] / "docs" / "result.png"


def main():
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder)) as service, chromium() as browser:
        user = Visitor(browser, service.url)
        user.page.goto("/")
        user.follow("button", "Run the simulated demo")
        user.page.get_by_text("What its decisions follow").wait_for(timeout=600_000)
        last = user.page.locator(".cards > :last-child").bounding_box()
        clip = {"x": 0, "y": 0, "width": user.page.viewport_size["width"], "height": last["y"] + last["height"] + 16}
        picture = Image.open(io.BytesIO(user.page.screenshot(full_page=True, clip=clip)))
    picture.convert("RGB").quantize(256, dither=Image.Dither.NONE).save(TARGET, optimize=True)
    print(f"{TARGET.name}: {TARGET.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
