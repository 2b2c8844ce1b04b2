"""`--report`: what each page says, and that asking for one changes nothing else."""

import json
import re
import shlex
from html.parser import HTMLParser

import pytest
from support import SPECS

import simlang
from simlang.study.methods.run import run
from simlang.study.request import Request
from simlang.study.systems.compiled import CompiledModel
from simlang.views.studies.history import look_back

QUEUE = SPECS / "mm1.sim"
LINKS = ("src", "href", "xlink:href")
RATES = ["--metric", "delay", "--vary", "mean_service=0.3,0.5,0.7"]
COMMANDS = {
    "run": (["-n", 20, "--metric", "delay"], "the middle 80%"),
    "compare": ([*RATES, "-n", 20], "each system less mean_service=0.3"),
    "select": ([*RATES, "--delta", 0.1], "The replications of each system"),
    "sweep": ([*RATES, "--vary", "customers=10,20", "-n", 20], "The mean of delay."),
    "warmup": (["--metric", "queue_length", "-n", 20], "Welch's plot"),
}


class Read(HTMLParser):
    """A page's elements, and the text in each."""

    def __init__(self, path):
        super().__init__()
        self.elements, self._open = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes), []))
        self._open += [] if tag in ("meta", "br") else [self.elements[-1]]

    def handle_endtag(self, tag):
        assert self._open.pop()[0] == tag

    def handle_data(self, data):
        for _, _, texts in self._open:
            texts.append(data)

    def texts(self, tag):
        return ["".join(texts).strip() for name, _, texts in self.elements if name == tag]


@pytest.fixture
def page_of(cli, tmp_path):
    def make(text, *options, command="run"):
        (tmp_path / "model.sim").write_text(text, encoding="utf-8")
        page = tmp_path / "page.html"
        finished = cli(command, tmp_path / "model.sim", *options, "--report", page)
        assert finished.status == 0, finished.err
        return Read(page)

    return make


@pytest.mark.parametrize("command", COMMANDS)
def test_a_page_has_the_conclusion_the_numbers_and_the_way_back(cli, tmp_path, command):
    (options, caption), path = COMMANDS[command], tmp_path / "a page.html"
    words = [command, QUEUE, *options, "--seed", 7]
    plain = cli(*words)
    assert (cli(*words, "--report", path), plain.status) == (plain, 0)

    page, document = Read(path), json.loads(cli(*words, "--json").out)
    assert document["conclusion"].replace("`", "") in page.texts("section")[0]
    assert any(caption in text for text in page.texts("figcaption"))
    if command != "warmup":
        assert set(re.findall(r"(?<= )-?\d+\.\d+(?= )", plain.out)) - {"0.1"} <= {*page.texts("td")}
    assert "if not busy" in page.texts("text")
    source, again = page.texts("pre")
    assert source == QUEUE.read_text().strip()
    assert f"simlang {simlang.__version__}, seed 7" in page.texts("p")
    assert shlex.split(again) == ["simlang", *map(str, words), "--report", str(path)]
    addresses = [v for _, own, _ in page.elements for k, v in own.items() if k in LINKS]
    assert all(address.startswith(("#", "data:")) for address in addresses)
    identifiers = [own["id"] for _, own, _ in page.elements if "id" in own]
    assert len(identifiers) == len(set(identifiers))


@pytest.mark.parametrize(
    "options",
    [["--antithetic"], ["--batches", 5], ["--precision", "20%"], ["--replication", 3]],
    ids=lambda options: options[0],
)
def test_a_page_changes_no_number_of_a_refined_run(cli, tmp_path, options):
    path, words = tmp_path / "page.html", ["run", tmp_path / "m.sim", "--json", *options]
    words[1].write_text(
        "tally x\nstart: schedule e every 1\nevent e: x.record(uniform())\nstop at 50"
    )
    plain = cli(*words)
    assert (cli(*words, "--report", path), plain.status) == (plain, 0)
    assert "Over time" in Read(path).texts("h2")


def test_the_same_command_makes_the_same_page(cli, tmp_path):
    words = ["compare", QUEUE, *RATES, "-n", 5, "--report", tmp_path / "page.html"]
    pages = [(cli(*words).status, words[-1].read_bytes()) for _ in range(2)]
    assert pages[0] == (0, pages[1][1])


def test_a_huge_run_makes_a_small_page_that_says_what_it_leaves_out(page_of, tmp_path):
    page = page_of("output x = uniform()\noutput c[i in 99] = i", "-n", 100_000)
    assert "x in the first 41,943 replications" in " ".join(page.texts("figcaption"))
    assert (tmp_path / "page.html").stat().st_size < 100_000


def test_state_is_plotted_without_a_timeavg_and_prints_are_not_repeated(cli, tmp_path):
    model, path = tmp_path / "m.sim", tmp_path / "page.html"
    model.write_text(
        "state n = 0\nstate due = inf\nstate fixed = 1\nstate line: list[int]\n"
        "output last = n\nstop at 10\n"
        "start: print('hello'); schedule e every 1\nevent e: n += fixed; line.append(n); due += 1"
    )
    assert cli("run", model, "-n", 2, "--report", path).err == "hello\nhello\n"
    plotted = [text.split()[0] for text in Read(path).texts("figcaption") if "windows" in text]
    assert plotted == ["n", "len(line)"]


def test_the_plot_of_state_follows_the_very_replications_that_were_reported():
    text = (
        "random jump = uniform()\nstate x = 0.0\noutput last = x\nwarmup 5\nstop at 10\n"
        "start: schedule e at 7\nevent e: x = jump()"
    )
    models, changed = {"m": CompiledModel.from_text(text, "m.sim")}, {"jump": "uniform(5, 6)"}
    request = Request(models=models, params=changed, replications=3, seed=4, engine="interpreter")
    found = run(request)
    [curve] = look_back(request, found, []).series.metrics.values()
    for path, last in zip(curve.values, found._values["last"], strict=True):
        assert path == pytest.approx([0] * 40 + [last] * 60)


def test_the_axis_of_a_histogram_shows_the_edges_of_its_bins(page_of):
    page = page_of("tally t(bins=[0, 0.375, 0.625])\nstart: t.record(uniform())")
    assert {"0.375", "0.625", "∞"} <= set(page.texts("text"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("param a = 1", "No metrics"),
        ("tally never", "never is undefined"),
        ("output x = 1.7e308 * uniform(-1, 1)\noutput y = 1 + 1e-16 * poisson(3)", "true mean"),
        ("tally t\nstart: schedule e at 1\nevent e: reset_statistics(); t.record(1)", "resets its"),
        ("tally t\nstart: schedule e\nevent e: t.record(1)", "no stretch of time"),
    ],
)
def test_a_run_with_little_to_plot_still_gets_its_page(page_of, text, said):
    assert said in page_of(text, "--engine", "interpreter").texts("body")[0]


def test_a_graph_too_large_to_draw_becomes_a_table(page_of):
    events = "".join(f"event e{i}: schedule e{i + 1} after {i}\n" for i in range(70))
    page = page_of(f"start: schedule e0\nevent e70: pass\n{events}", "--engine", "interpreter")
    assert "e69schedulee70after 69" in page.texts("tr")


def test_text_from_a_model_a_file_name_or_an_option_stays_text(cli, tmp_path):
    markup = "<img src=x onerror=alert(1)>&amp;$^$"
    source = f"# </pre><script>alert(1)</script> {{{{ 1 + 1 }}}}\noutput x = uniform()  # {markup}"
    models, path = [tmp_path / f"{markup}.sim", tmp_path / "_b.sim"], tmp_path / "page.html"
    for model in models:
        model.write_text(source)
    assert cli("compare", *models, "--engine", "interpreter", "--report", path).status == 0
    page = Read(path)
    assert {"img", "script"}.isdisjoint(tag for tag, _, _ in page.elements)
    assert page.texts("pre")[:2] == [source, source]
    assert any(text.startswith("<img src=x") for text in page.texts("text"))
