"""Open a report in headless Chromium: check its layout, and save it at desktop and phone width and as a PDF.

    python scripts/screenshot_report.py invscat-demo/report.html OUT_DIR

The README's picture, docs/images/report.png, is the demo's desktop.png taken with --height 1390.
"""

import argparse
import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

WIDTHS = {"desktop": 1100, "phone": 375}

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--hide-scrollbars",
)

# A headless window cannot be as narrow as a phone, so the report goes in a frame, which a script outside it measures.
_FRAME = """<!DOCTYPE html><meta charset="utf-8"><body style="margin:0">
<iframe style="border:0;display:block;width:{width}px;height:{height}px" srcdoc="{page}"></iframe><pre></pre>
<script>onload = () => {{
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  const boxes = all("figure, table, .bullets, h1, h2, p").map(element => element.getBoundingClientRect());
  const overlap = (a, b) =>
    a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1;
  document.querySelector("pre").textContent = JSON.stringify({{
    height: Math.ceil(page.body.getBoundingClientRect().height),
    too_wide: boxes.filter(box => box.right > {width}).length,
    overlaps: boxes.filter((a, i) => boxes.slice(0, i).some(b => overlap(a, b))).length,
    picture_widths: all("img").map(image => image.naturalWidth && image.width),
    scripts: page.scripts.length,
    text: page.body.innerText,
  }});
}}</script>"""


def find_browser() -> str | None:
    """Chromium or Chrome, if either is on PATH."""
    return next(filter(None, map(shutil.which, _BROWSERS)), None)


def measure(page: str, width: int) -> dict[str, Any]:
    """How the page's HTML lays out at that width in pixels."""
    dom = _browse(_FRAME.format(width=width, height=600, page=html.escape(page)), "--dump-dom")
    return json.loads(html.unescape(re.findall(r"<pre>(.*?)</pre>", dom, re.DOTALL)[-1]))


def screenshot(page: str, width: int, height: int, path: Path) -> None:
    """Save the top of the page as a PNG."""
    from PIL import Image

    framed = _FRAME.format(width=width, height=height, page=html.escape(page))
    _browse(framed, f"--screenshot={path}", f"--window-size={width},{height + 200}")
    Image.open(path).crop((0, 0, width, height)).save(path, optimize=True)


def _browse(page: str, *flags: str) -> str:
    if (browser := find_browser()) is None:
        raise SystemExit("no Chromium or Chrome is on PATH")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        (path := Path(scratch, "page.html")).write_text(page, encoding="utf-8")
        command = [browser, *_FLAGS, *as_root, f"--user-data-dir={scratch}/profile", *flags, path.as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=120, encoding="utf-8").stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("report", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--height", type=int, help="pixels to keep; by default the whole page")
    arguments = parser.parse_args()
    page = arguments.report.read_text(encoding="utf-8")
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name, width in WIDTHS.items():
        layout = measure(page, width)
        print(f"{name}: {layout['too_wide']} blocks too wide, {layout['overlaps']} overlapping")
        screenshot(page, width, arguments.height or layout["height"], arguments.out / f"{name}.png")
    _browse(page, f"--print-to-pdf={arguments.out / 'print.pdf'}", "--no-pdf-header-footer")


if __name__ == "__main__":
    main()
