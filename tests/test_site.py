"""The manual as a site: it builds strictly, has every public name, and needs no other host."""

import subprocess
import sys
from pathlib import Path

import pytest
from browser import CHROMIUM, needs_browser
from helpers import ROOT
from playwright.sync_api import expect, sync_playwright

import halolens

pytestmark = pytest.mark.xdist_group("site")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A strict build fails on a broken link or anchor, and on a page that the menu lacks."""
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr
    return folder


def test_the_reference_has_every_public_name(site):
    reference = (site / "api.html").read_text("utf-8")
    assert [name for name in halolens.__all__ if f'id="halolens.{name}"' not in reference] == []


@needs_browser
def test_every_page_and_the_search_work_with_no_other_host(site, server):
    types = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
    for path in filter(Path.is_file, site.rglob("*")):
        headers = {"Content-Type": types.get(path.suffix, "application/octet-stream")}
        server.offer(f"/{path.relative_to(site).as_posix()}", (200, headers, path.read_bytes()))
    home = server.offer("/", 404)
    elsewhere = []

    def refuse(route):
        elsewhere.append(route.request.url)
        route.abort()

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        page.context.route(lambda address: not address.startswith(home), refuse)
        page.set_viewport_size({"width": 375, "height": 667})
        for path in site.glob("*.html"):
            page.goto(home + path.name)
            widths = page.eval_on_selector_all("img", "all => all.map(img => img.naturalWidth)")
            assert all(widths), path.name
            assert page.evaluate("document.documentElement.scrollWidth") <= 375, path.name
            assert "|---" not in page.inner_text("body"), path.name
        server.offer("/search.html?q=epsabs", *server.answers["/search.html"])
        page.goto(f"{home}search.html?q=epsabs")
        expect(page.locator("#mkdocs-search-results")).to_contain_text("wimprates", timeout=60_000)
    assert elsewhere == []
