"""The reports, in a real browser."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

from support.studies import SMALL

HOSTILE = "</title><script>document.title='run'</script><img src=x onerror=alert(1)> $x$ &amp;"
# The page may run only its own script, so the test's script drives it from outside, in a frame.
DRIVER = """<iframe src="%s" width="400"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, found = {};
  const names = () => [...page.querySelectorAll("#designs summary")].map((x) => x.innerText);
  found.title = page.title;
  found.heading = page.querySelector("h1").innerText;
  found.text = page.body.innerText;
  found.scripts = page.scripts.length;
  found.pictures = [...page.images].map((image) => image.naturalWidth > 0);
  found.fetched = frames[0].performance.getEntriesByType("resource").map((entry) => entry.name);
  found.fits = page.documentElement.scrollWidth <= page.documentElement.clientWidth;
  const loss = page.querySelectorAll("#designs th button")[1];
  found.sorted = loss ? [1, 2].map(() => (loss.click(), names())) : null;
  document.querySelector("pre").textContent = encodeURIComponent(JSON.stringify(found));
};
</script>"""


def seen_in_chromium(page):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    assert browser, "the tests of the reports need Chromium on PATH"
    Path("driver.html").write_text(DRIVER % page)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --allow-file-access-from-files --user-data-dir=profile --dump-dom"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    command = [browser, *flags.split(), Path("driver.html").absolute().as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout
    return json.loads(unquote(re.search(r"<pre>(.+)</pre>", dom)[1]))


def test_a_studys_page_sorts_shows_its_figures_and_keeps_text_as_text(cli):
    designs = {HOSTILE: {"llr_bits": 1}, "soft": {"llr_bits": 4}, "bad": {"input_frac_bits": 5}}
    Path("designs.json").write_text(json.dumps(designs))
    title = json.dumps(HOSTILE)
    study = cli.json(f"{SMALL} --designs designs.json --max-loss 0.5 --title {title} --out study")
    seen = seen_in_chromium("study/report.html")
    assert (seen["title"], seen["heading"]) == (f"{HOSTILE} - goldcell", HOSTILE)
    assert (seen["scripts"], seen["pictures"], seen["fetched"]) == (1, [True, True], [])
    assert seen["fits"]
    rising, falling = seen["sorted"]
    assert (rising, falling) == (["soft", HOSTILE, "bad"], [HOSTILE, "soft", "bad"])
    best = study["best"]
    for part in (
        best["command"],
        f"{best['gates']:,.0f} gates",
        f"{best['loss_db']:.3f} ±",
        "-7 to 7",
    ):
        assert part in seen["text"]
    assert Path("study/front.pdf").read_bytes().startswith(b"%PDF")


def test_a_runs_page(cli):
    result = cli.json("run add-offset offset=5 faulty=true --sim icarus --out out", status=1)
    seen = seen_in_chromium("out/report.html")
    assert seen["heading"].startswith("add-offset")
    assert (seen["fetched"], seen["fits"]) == ([], True)
    for part in ("The RTL fails", "FAIL: 40 words, 1 mismatches", "11 flip-flops", "faulty=true"):
        assert part in seen["text"]
    assert all(block in seen["text"] for block in result["area"]["blocks"])
