"""A message names an option as its caller would write it."""

import warnings

import pytest

import simlang
from simlang.common.spelling import Keywords

KEYWORDS = Keywords(
    dict.fromkeys(["metric", "replications", "max_replications", "precision", "params", "vary"])
    | {"method": None, "column": None, "antithetic": False}
)
MODEL = """
param end = 5.0
random u = uniform()
output x = u()
output y = end + u()
stop at end
"""


@pytest.mark.parametrize(
    ("option", "keyword"),
    [
        ("`--metric`", "`metric=`"),
        ("`-n`", "`replications=`"),
        ("`--max-replications 50`", "`max_replications=50`"),
        ("`--antithetic`", "`antithetic=True`"),
        ("`--precision 0.1`", "`precision=0.1`"),
        ("`--precision 5%`", '`precision="5%"`'),
        ("`--column 2`", "`column=2`"),
        ("`--column '2'`", '`column="2"`'),
        ('`--column "end - start"`', '`column="end - start"`'),
        ("`--set end=TIME`", '`params={"end": TIME}`'),
        ("`--vary s=20,40`", '`vary={"s": [20,40]}`'),
        ("`compare --method best`", '`compare(method="best")`'),
    ],
)
def test_an_option_becomes_a_keyword(option, keyword):
    assert KEYWORDS.text(f"give {option}, or {option}") == f"give {keyword}, or {keyword}"


@pytest.mark.parametrize(
    "text",
    [
        "`--limit memory=8G` raises the limit",
        "replay: simlang run m.sim --set p=0.9 --seed 1 --antithetic",
        "there is no metric `--x`",
        "`--` is not a number",
    ],
)
def test_what_is_no_keyword_is_left_alone(text):
    assert KEYWORDS.text(text) == text


@pytest.mark.parametrize(
    ("words", "call", "option", "keyword"),
    [
        (
            "compare --vary end=1,2",
            lambda m: simlang.compare(m, vary={"end": [1, 2]}),
            "`--metric`",
            "`metric=`",
        ),
        ("run --batches 2 -n 3", lambda m: m.run(3, batches=2), "`-n`", "`replications=`"),
        ("run --set u=(", lambda m: m.run(params={"u": "("}), "--set u:1:", 'params["u"]:1:'),
    ],
)
def test_an_error_suits_its_caller(cli, tmp_path, words, call, option, keyword):
    (path := tmp_path / "m.sim").write_text(MODEL)
    assert option in cli(*words.split(), path).err
    with pytest.raises(simlang.SimlangError) as caught:
        call(simlang.load(path))
    assert keyword in str(caught.value) and "--" not in str(caught.value)


def test_so_do_warnings_and_conclusions_wherever_they_are_shown():
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        results = simlang.parse(MODEL).run(
            until=2, precision="0.1%", max_replications=40, engine="interpreter"
        )
    texts = [results.conclusion, repr(results), results._repr_html_(), str(results.warnings)]
    texts += [results.to_dict()["conclusion"], " ".join(str(one.message) for one in issued)]
    assert all("max_replications=" in text and "--" not in text for text in texts)
    assert '`params={"end": TIME}`' in texts[-1]
