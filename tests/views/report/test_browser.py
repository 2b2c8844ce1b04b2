"""Every kind of page, laid out by headless Chromium for a phone and for a desk."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support import SPECS

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), ""
)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
)
HERE, QUEUE = Path(__file__).parent, SPECS / "mm1.sim"
SYSTEMS = ["--metric", "delay", "--vary", "mean_service=0.3,0.5,0.7"]
PAGES = {
    "many": ["run", HERE / "many.sim"],
    "shop": ["run", HERE / "shop.sim", "--metric", "clerk.wait", "--engine", "python"],
    "compare": ["compare", QUEUE, *SYSTEMS, "--method", "pairs"],
    "select": ["select", QUEUE, *SYSTEMS, "--delta", 0.1],
    "sweep": ["sweep", QUEUE, *SYSTEMS, "--vary", "customers=10,20"],
    "warmup": ["warmup", QUEUE, "--metric", "delay"],
    "fit": ["fit", "--low", 1, "--mode", 2, "--high", 5],
}
# A browser's window cannot be as narrow as a phone, but a frame can.
MEASURE = """<script>
onload = () => document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")]
  .map(frame => {
    const page = frame.contentDocument, all = what => [...page.querySelectorAll(what)];
    all("details").forEach(folded => folded.open = true);
    const box = element => element.getBoundingClientRect();
    const outside = (a, b) => a.left < b.left - 3 || a.right > b.right + 3 || a.top < b.top - 3
      || a.bottom > b.bottom + 3;
    const size = text => parseFloat(getComputedStyle(text).fontSize)
      * box(text.ownerSVGElement).width / text.ownerSVGElement.viewBox.baseVal.width;
    return {
      page: frame.title,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      opening: box(all(".introduction, .conclusion")[0]).top,
      conclusion: box(all(".conclusion")[0]).top,
      figures: all("figure svg").filter(svg => box(svg).height > 80).length,
      smallest: Math.min(...all("svg text").map(size)),
      cut: all("svg text").filter(t => outside(box(t), box(t.ownerSVGElement)))
        .map(t => t.textContent),
    };
  }));
</script>"""


@pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
def test_every_page_fits_its_screen_and_can_be_read(cli, tmp_path):
    frames = []
    for name, words in PAGES.items():
        assert cli(*words, "--report", tmp_path / f"{name}.html").status == 0
        frames += [
            f'<iframe title="{name} at {width}" src="{name}.html" width={width}></iframe>'
            for width in (375, 1200)
        ]
    (tmp_path / "frames.html").write_text("".join(frames) + MEASURE)
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile, address = (
        f"--user-data-dir={tmp_path / 'profile'}",
        (tmp_path / "frames.html").as_uri(),
    )
    command = [BROWSER, *FLAGS.split(), *as_root, profile, address]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout
    measured = json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown, re.DOTALL)[1]))
    assert len(measured) == len(frames)
    for page in measured:
        assert (page["overflow"], page["cut"]) == (0, []), page
        assert page["opening"] < 200 and page["conclusion"] < 400, page
        assert page["figures"] >= 1, page
        assert page["smallest"] >= 7.5, page
    assert (tmp_path / "many.html").stat().st_size < 600_000
