"""The reports, in a real browser."""

import hashlib
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from support.paths import CHECKOUT
from support.studies import SMALL

import goldcell
from goldcell.api.datapath import block_diagram
from goldcell.api.job import make_job
from goldcell.study.figures import front_figure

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
  found.drawn = [...page.querySelectorAll("svg")].map((svg) => {
    const texts = [...svg.querySelectorAll("text")], box = (x) => x.getBoundingClientRect();
    const shared = (a, b) => Math.min(a.right - b.left, b.right - a.left, a.bottom - b.top,
      b.bottom - a.top);
    const juts = (a, b) => Math.max(b.left - a.left, a.right - b.right, b.top - a.top,
      a.bottom - b.bottom);
    const spoilt = (x) => juts(box(x), box(svg)) > 1
      || texts.some((y) => y != x && shared(box(x), box(y)) > 1);
    const words = (all) => all.map((x) => x.textContent);
    const dots = svg.querySelectorAll("circle").length;
    return {texts: words(texts), spoilt: words(texts.filter(spoilt)), dots};
  });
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


def test_a_demappers_page_has_its_datapath_loss_ranges_and_the_way_to_rebuild_it(cli):
    y = np.tile([3 + 3j, -3 + 3j, 3 - 3j], 20) / np.sqrt(10)
    np.savez("<b>.npz", y=y, h=1, noise_var=0.01)
    keys = "modulation=16qam rotation=false llr_bits=5 margin_db=1"
    result = cli.json(f"run demapper {keys} --in '<b>.npz' --sim icarus --out out")
    seen = seen_in_chromium("out/report.html")
    diagram, chart = seen["drawn"]
    assert (diagram["spoilt"], chart["spoilt"], seen["fits"], seen["fetched"]) == ([], [], True, [])
    drawn = " ".join(" ".join(diagram["texts"]).split())
    assert re.search("i s12/9.*noise scaling.*scaled_i s15/5.*search.*LLRs llr 4.s5/1", drawn)

    curve, loss = result["loss_curve"], result["loss"]
    assert chart["dots"] == len(curve) + 1 == 6
    assert curve[2]["cn_db"] == loss["cn_db"]
    assert abs(curve[2]["loss_db"] - loss["loss_db"]) < curve[2]["uncertainty_db"] < 0.05

    demapper = goldcell.core("demapper", modulation="16qam", rotation=False, llr_bits=5)
    for name, node in demapper.trace("<b>.npz").items():
        used = f"{name}\t{node.format.width}\t{node.values.min()} to {node.values.max()} of"
        assert used in seen["text"]
    # One of an axis's four winners, that of the other sign, is 12 times the noise away.
    assert re.search(r"a_winners[^%]*60 \(25.00 %", seen["text"])

    assert hashlib.sha256(Path("<b>.npz").read_bytes()).hexdigest() in seen["text"]
    cli(re.search("goldcell (run .*)", seen["text"])[1])
    assert Path("DIR/report.json").read_bytes() == Path("out/report.json").read_bytes()


def test_a_chains_diagram_has_its_stages_and_their_word_lengths():
    job = make_job("t-backend", {"demapper.llr_bits": 4})
    shapes = block_diagram(job)
    assert [shape.name for shape in shapes if shape.name] == list(job.config.stages)
    words = " ".join(line for shape in shapes for _, line in shape.lines).split()
    assert {"6\N{MULTIPLICATION SIGN}s4", "metric_bits=8"} <= {word.strip(",") for word in words}


def test_the_numbers_of_crowded_designs_do_not_overlap(workplace):
    study = json.loads((CHECKOUT / "studies/demapper/study.json").read_text())
    study["cost"]["measure"] = "area"
    svg = front_figure(study)["front.svg"].decode()
    Path("front.html").write_text(f"<meta charset=utf-8><h1></h1>{svg[svg.index('<svg') :]}")
    (figure,) = seen_in_chromium("front.html")["drawn"]
    numbers = {str(design["id"]) for design in study["pareto"]}
    assert numbers <= set(figure["texts"])
    assert [text for text in figure["spoilt"] if text.isdigit()] == []
