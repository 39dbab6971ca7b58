"""The page and the CSV: text stays text, and a browser needs nothing but the one file."""

import json
import os
import re
import shutil
import subprocess
import threading
from base64 import b64decode
from html import unescape
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from xml.etree import ElementTree

import pytest

import wsl_hw as wsl
from support.sweeps import compare_here, read_csv, write_config

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
CONFIG = f"""
title = '</title><img src=x> $\\frac$'
devices = ["fake_manila", "emulated_iqm", "fake_armonk"]
methods = ["coarse"]
mitigation = "readout"
shots = 3000
targets = [
  {{name = "{SCRIPT}", source = "1 + x", qubits = [2, 3]}},
  {{name = "{FORMULA}", source = "x + y", qubits = "2,2"}},
]
"""
# Loads the page at two widths, and writes down what each frame shows.
FRAMES = """<link rel="icon" href="data:,">
<iframe src="report.html" width="360"></iframe><iframe src="report.html" width="1280"></iframe>
<pre></pre><script>
onload = () => document.querySelector("pre").textContent = JSON.stringify([0, 1].map(i => {
  const page = frames[i].document, images = [...page.images];
  return {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    columns: new Set(images.map(image => image.x)).size,
    drawn: images.filter(image => image.naturalWidth > 0 && image.width > 300).length,
    requests: frames[i].performance.getEntriesByType("resource").length,
    scripts: page.scripts.length,
    first: page.querySelector("#verdict a").textContent,
  };
}));
</script>"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("page")


@pytest.fixture(scope="module", autouse=True)
def comparison(out):
    return compare_here(write_config(out, CONFIG), out)


def test_names_stay_text(out):
    page = Page(out / "report.html")
    assert "script" not in page.tags and page.tags.count("img") == page.tags.count("figure")
    assert {SCRIPT, FORMULA, CONFIG.strip()} <= set(page.texts)
    assert {row["target"] for row in read_csv(out)} == {SCRIPT, f"'{FORMULA}"}
    runs = json.loads((out / "results.json").read_text())
    assert {run["cell"]["target"] for run in runs} == {SCRIPT, FORMULA}


def test_the_page_leads_with_the_verdict_and_holds_the_figures_of_the_csv(out):
    texts = Page(out / "report.html").texts
    parts = ["Verdict", "Fidelity against size", "Fidelity by device", "Fidelity against price"]
    parts += ["Target against measured", "Gate counts", "How to reproduce it"]
    assert sorted(parts, key=texts.index) == parts
    for row in read_csv(out):
        assert f"{row['device']}*" in texts
        if row["status"] == "done":
            assert f"{float(row['state_low']):.4f} to {float(row['state_high']):.4f}" in texts
        else:
            assert any(row["detail"] in text for text in texts)


def test_everything_is_in_the_file_and_only_two_axes_get_heat_maps(out):
    links = Page(out / "report.html").links
    assert all(link.startswith(("data:", "#")) for link in links)
    drawings = [b64decode(link.split(",")[1]) for link in links if "svg" in link[:20]]
    images = [len(ElementTree.fromstring(svg).findall(".//{*}image")) for svg in drawings]
    # The target, two devices and the colour bar.
    assert images == [0] * 12 + [4, 0]


def test_a_comparison_plots_and_displays_itself(comparison, tmp_path, no_figures):
    axes = comparison.plot(tmp_path / "figure.png", table=2).axes[1]
    runs = [run for run in comparison.to_list()[6:] if run["status"] == "done"]
    points = {tuple(line.get_xydata()[0]) for line in axes.lines if len(line.get_xdata()) == 1}
    assert points == {
        (run["cell"]["usd_per_1000_accepted"], run["fidelity"]["state"]["value"]) for run in runs
    }
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    assert "Verdict" in comparison._repr_html_() and "<script" not in comparison._repr_html_()
    with pytest.raises(wsl.InputError, match="from 0 to 2"):
        comparison.plot(table=3)


def test_chromium_shows_it_on_a_phone_and_a_desktop_with_no_request(out, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    (out / "frames.html").write_text(FRAMES)
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def __init__(self, *arguments):
            super().__init__(*arguments, directory=out)

        def log_message(self, *_):
            asked.append(self.path)

    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync", "dump-dom"]
    flags += ["disable-background-networking", "disable-component-update", "hide-scrollbars"]
    flags += [f"user-data-dir={tmp_path}", "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/frames.html"
        line = [chromium, *(f"--{flag}" for flag in flags), url]
        try:
            dom = subprocess.run(line, capture_output=True, text=True, timeout=200).stdout
        finally:
            server.shutdown()
    seen = json.loads(unescape(re.search(r"<pre>(.*?)</pre>", dom)[1]))
    alike = {"overflow": 0, "drawn": 14, "requests": 0, "scripts": 0, "first": SCRIPT}
    assert seen == [{**alike, "columns": 1}, {**alike, "columns": 2}]
    assert set(asked) == {"/frames.html", "/report.html"}
