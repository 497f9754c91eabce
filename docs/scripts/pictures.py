"""Redraw the manual's pictures: `EPIDB_DATA=... python -m docs.scripts.pictures`."""

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.common import data_folder
from docs.scripts.fits import figures
from tests.server import Server
from tests.tutorials import follow, serve_cdc

PICTURES = Path(__file__).parents[1] / "pictures"
WIDTH = 1100


def photograph(page: Page, address: str, name: str, height: int, link: str | None = None) -> None:
    page.set_viewport_size({"width": WIDTH, "height": height})
    page.goto(Path(address).absolute().as_uri())
    if link:
        page.get_by_role("link", name=link, exact=True).first.click()
    page.wait_for_load_state("networkidle")
    page.mouse.move(0, 0)
    page.screenshot(path=PICTURES / f"{name}.png")


def make(folder: str, data: Path) -> None:
    """Run the demo or a tutorial in the folder of its name, unless that was kept."""
    if Path(folder).exists():
        return
    Path(folder).mkdir()
    with contextlib.chdir(folder), Server() as portal:
        if folder == "demo":
            subprocess.run([sys.executable, "-m", "epidb", "demo"], check=True)
            return
        serve_cdc(portal, data)
        os.environ["EPIDB_CDC_URL"] = portal.url
        list(follow(folder))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the databases and reports")
    keep = parser.parse_args().keep
    data = data_folder().absolute()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(keep or scratch):
        for folder in ("demo", "spreadsheet", "hub", "model"):
            make(folder, data)
        drawn = dict(figures(data))
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            photograph(page, "demo/epidb-demo/index.html", "briefing", 870)
            photograph(page, "hub/report/index.html", "hub-briefing", 935)
            photograph(page, "hub/report/index.html", "region", 1300, "New York")
            photograph(page, "spreadsheet/report/index.html", "spreadsheet-briefing", 920)
            photograph(page, "spreadsheet/report/index.html", "spreadsheet-region", 1200, "Harbour")
            photograph(page, "model/harbour.html", "model-forecasts", 480)
            for model, figure in drawn.items():
                figure.write_html("figure.html", config={"displayModeBar": False})
                photograph(page, "figure.html", f"fit-{model}", 420)


if __name__ == "__main__":
    main()
