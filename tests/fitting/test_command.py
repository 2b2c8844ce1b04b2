"""`simlang fit`, and its page."""

import json
import re
import shlex
from html.parser import HTMLParser

import numpy as np
import pytest
from support import ROOT

import simlang

AWKWARD = ROOT / "tests" / "datafiles" / "awkward"
HOSTILE = "<script>alert(1)</script> $x^{ \x1b[31m {{7*7}}"


@pytest.fixture
def service(tmp_path):
    values = np.random.default_rng(0).gamma(4, 15, 60)
    path = tmp_path / "service.csv"
    path.write_text(
        "\n".join(["day,Service time (s)", *(f"{'ab'[i % 2]},{x}" for i, x in enumerate(values))])
    )
    return path


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, text):
        self.texts += [text.strip()] if text.strip() else []


def test_the_last_line_pastes_into_a_model(cli, service):
    finished = cli("fit", service)
    line = finished.out.splitlines()[-1]
    assert finished.status == 0
    assert line.startswith("random service_time = ")
    results = simlang.parse(f"{line}\noutput x = service_time()").run(2000, engine="python", jobs=1)
    assert results["x"].mean == pytest.approx(
        simlang.fit(service, family="gamma").summary.mean, rel=0.1
    )


@pytest.mark.parametrize("name", ["data", "gamma", "for", "2", "exp"])
def test_the_name_of_the_source_hides_nothing(tmp_path, name):
    path = tmp_path / f"{name}.txt"
    path.write_text("\n".join(str(1.5**i) for i in range(40)))
    line = simlang.fit(path, family="empirical").line
    source = line.split()[1]
    assert simlang.parse(f"{line}\noutput y = {source}() + gamma(shape=1, scale=exp(1))")


def test_the_json_has_the_promised_keys(cli, service):
    finished = cli(
        "fit", service, "--json", "--family", "gamma", "--family", "normal", "--group", "day"
    )
    document = json.loads(finished.out, parse_constant=pytest.fail)
    assert document == simlang.fit(service, family=["gamma", "normal"], group="day").to_dict()
    assert document["n"] == 60
    assert {"mean", "sd"} < document["summary"].keys()
    assert [group["n"] for group in document["pooling"]["groups"]] == [30, 30]
    for fit in document["fits"]:
        assert {"family", "parameters", "loglik", "aic", "bic", "expression"} < fit.keys()
        assert all(0 < fit[test]["p"] <= 1 for test in ("ks", "ad", "chi_square"))


def test_what_cannot_be_tested_is_null(cli):
    document = json.loads(cli("fit", AWKWARD / "typed.dst", "--json").out)
    assert document["summary"]["mean"] == 4
    assert document["fits"][0]["chi_square"]["p"] is None


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([], 2, "nothing to fit"),
        (["absent.csv"], 1, "there is no file"),
        (["calls.csv"], 2, "--column"),
        (["calls.csv", "--column", "Arrived"], 2, "add `--arrivals`"),
        (["which_month.csv", "--arrivals"], 1, "--dates dmy"),
        (["kasse.csv", "--unit", "minute"], 2, "did you mean `minutes`"),
        (["kasse.csv", "--encoding", "base64"], 2, "unknown encoding"),
        (["kasse.csv", "--encoding", "utf-8"], 1, "not text in utf-8"),
        (["kasse.csv", "--sheet", "a"], 2, "no sheets"),
        (["kasse.csv", "--family", "geometric"], 2, "geometric_failures"),
        (["kasse.csv", "--report", "kasse.csv"], 2, "would overwrite"),
        (["kasse.csv", "--report", "absent/a.html"], 1, "cannot write"),
        (["typed.dst", "--arrivals", "--interval", "1e-9"], 2, "longer `--interval`"),
    ],
)
def test_faults_and_wrong_usage(cli, monkeypatch, arguments, status, message):
    monkeypatch.chdir(AWKWARD)
    finished = cli("fit", *arguments)
    assert (finished.status, finished.out) == (status, "")
    assert message in finished.err


def test_the_page_is_offline_complete_and_reproducible(cli, service):
    path = service.with_name("my page.html")
    finished = cli("fit", service, "--family", "gamma", "--seed", 7, "--report", path)
    page, first = Parsed(path), path.read_bytes()
    assert page.tags.count("svg") == 6
    for words in (
        "Histogram",
        "Differences",
        "Q-Q",
        "P-P",
        "Lag plot",
        simlang.__version__,
        "seed 7",
    ):
        assert words in page.text
    assert page.text.index(finished.out.splitlines()[-1]) < page.text.index("Histogram")
    ids = [value for name, value in page.attributes if name == "id"]
    links = {value for name, value in page.attributes if re.search("href|src", name)}
    assert len(ids) == len(set(ids))
    assert links <= {f"#{name}" for name in ids}
    path.unlink()
    assert cli(*shlex.split(page.texts[-1])[1:]).out == finished.out
    assert path.read_bytes() == first


@pytest.mark.parametrize(
    ("arguments", "figures"),
    [
        (["--low", 1, "--mode", 1, "--high", 3], 1),
        ([AWKWARD / "calls.csv", "--arrivals", "--column", "Arrived", "--family", "gamma"], 7),
        ([AWKWARD / "calls.csv", "--column", "Desk", "--family", "poisson"], 6),
    ],
)
def test_other_kinds_of_page(cli, tmp_path, arguments, figures):
    assert cli("fit", *arguments, "--report", tmp_path / "a.html").status == 0
    assert Parsed(tmp_path / "a.html").tags.count("svg") == figures


def test_text_from_the_file_stays_text(cli, service):
    service.write_text(
        service.read_text().replace("Service time (s)", HOSTILE).replace("\na,", f"\n{HOSTILE},")
    )
    path = service.with_suffix(".html")
    finished = cli(
        "fit", service, "--column", 2, "--group", "day", "--family", "gamma", "--report", path
    )
    page = Parsed(path)
    assert "\x1b" not in finished.out + finished.err + page.text
    assert "script" not in page.tags
    assert page.text.count("<script>alert(1)</script> $x^{") >= 4
