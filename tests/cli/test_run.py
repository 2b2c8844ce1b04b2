import csv
import json
import os
import shlex
import signal
import subprocess
import sys

import pytest
from scipy import stats
from support import ENGINES, SPECS, command_line, environment

import simlang
from simlang.portable.statistics.quantiles import binomial_interval, t_critical
from simlang.portable.statistics.report import round_interval

MM1 = SPECS / "mm1.sim"
posix_only = pytest.mark.skipif(os.name != "posix", reason="uses signals or a pseudo-terminal")


@pytest.fixture
def model_file(tmp_path):
    def write(text):
        (tmp_path / "my model.sim").write_text(text, encoding="utf-8")
        return tmp_path / "my model.sim"

    return write


def test_the_interval_is_students_and_covers_the_exact_delay(cli):
    document = json.loads(cli("run", MM1, "--json", "--values", "--confidence", 0.99).out)
    assert (document["model"], document["seed"], document["replications"]) == ("mm1", 1, 200)
    delay = document["metrics"]["delay"]
    interval = stats.ttest_1samp(delay["values"], 0).confidence_interval(0.99)
    assert (delay["low"], delay["high"]) == pytest.approx(interval, rel=1e-12)
    assert delay["low"] < 0.498 < delay["high"]


@pytest.mark.parametrize("df", [1, 2, 3.7, 9, 199, 5000, 5001, 10**7])
@pytest.mark.parametrize("confidence", [0.01, 0.9, 0.95, 0.999999])
def test_the_t_quantile(confidence, df):
    expected = stats.t.isf((1 - confidence) / 2, df)
    assert t_critical(confidence, df) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("k", "n"), [(0, 1), (0, 10), (3, 10), (10, 10), (1, 10**6), (507, 1000)])
def test_the_binomial_interval(k, n):
    expected = stats.binomtest(k, n).proportion_ci(0.95, "exact")
    assert binomial_interval(k, n, 0.95) == pytest.approx(expected, rel=1e-6, abs=1e-11)


def test_a_bool_output_that_never_happens_still_has_an_interval():
    never = simlang.parse("output hit = uniform() < 0").run(100)["hit"]
    assert (never.low, never.high) == pytest.approx((0, 1 - 0.025 ** (1 / 100)))


@pytest.mark.parametrize(
    ("mean", "half_width", "expected"),
    [
        (0.49812, 0.01234, "0.498 0.486 0.510"),
        (123456.7, 2345.0, "123500 121100 125800"),
        (-0.0001, 0.5, "0.00 -0.50 0.50"),
        (5.5, 0.0, "5.5 5.5 5.5"),
        (3.21e-12, 1.5e-13, "3.21e-12 3.06e-12 3.36e-12"),
    ],
)
def test_numbers_are_rounded_to_what_the_interval_supports(mean, half_width, expected):
    assert round_interval(mean, mean - half_width, mean + half_width) == expected.split()


def test_the_table_is_short_unless_all_is_asked_for(cli):
    names = [line.split()[0] for line in cli("run", MM1).out.splitlines()[3:7]]
    assert names == ["delay", "queue_length", "utilization", "end_time"]
    assert "delay.max" not in cli("run", MM1).out
    assert "delay.max" in cli("run", MM1, "--all").out


def test_what_is_undefined_is_null_in_json_and_empty_in_csv(cli, model_file, tmp_path):
    path = model_file("state n = 0\noutput x = 1 / n\noutput y = inf\noutput z = uniform()")
    finished = cli("run", path, "-n", 3, "--values", "--csv", tmp_path / "rows.csv")
    found = json.loads(finished.out, parse_constant=pytest.fail)["metrics"]
    nothing = {"mean": None, "sd": None, "low": None, "high": None, "n": 0, "values": [None] * 3}
    assert found["x"] == found["y"] == nothing
    assert "`x` and `y` are undefined in 3 of 3 replications" in finished.err
    rows = list(csv.reader((tmp_path / "rows.csv").read_text().splitlines()))
    expected = [[str(i), "", "", repr(z)] for i, z in enumerate(found["z"]["values"], 1)]
    assert rows == [["replication", "x", "y", "z"], *expected]


def test_a_fault_gives_the_command_that_replays_it(cli, model_file):
    path = model_file(
        "param limit = 1.0\nrandom u = uniform()\nstart: schedule e after 2.5\n"
        'event e:\n    assert u() < limit, "too large"\nscenario s:\n    limit = 0.9'
    )
    options = ["-n", 999, "--seed", 5, "--scenario", "s", "--set", "u=uniform(0, 0.91)"]
    first, *others = (cli("run", path, *options, "--engine", engine) for engine in ENGINES)
    assert (first.status, first.out, others) == (1, "", [first, first])
    assert "in event `e` at time 2.5, replication " in first.err
    assert cli(*shlex.split(first.err.split("replay: simlang ")[1])) == first


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["run", SPECS / "mm2.sim"], 1, "mm1.sim`?"),
        (["run", SPECS], 1, "it is a folder"),
        (["run"], 2, "MODEL"),
        (["run", MM1, "-n", "many"], 2, "valid integer"),
        (["run", MM1, "-n", "0"], 2, "cannot be 0"),
        (["run", MM1, "--set", "customers"], 2, "NAME=VALUE"),
        (["run", MM1, "--set", "customers=1.5"], 2, "`1.0`"),
        (["run", MM1, "--set", "mean_gap=1,5"], 2, "cannot contain a comma"),
        (["run", MM1, "--set", "gap=exponential(mean="], 2, "never closed"),
        (["run", MM1, "--set", "mean_gap=-1"], 1, "cannot be -1.0"),
        (["run", MM1, "--csv", SPECS / "no" / "x.csv"], 1, "cannot write"),
        (["compile", MM1, "-o", MM1], 2, "would overwrite"),
    ],
)
def test_bad_usage(cli, arguments, status, message):
    finished = cli(*arguments)
    assert (finished.status, finished.out) == (status, "")
    assert message in finished.err


def test_a_failed_run_leaves_the_old_output_alone(cli, model_file, tmp_path):
    (tmp_path / "rows.csv").write_text("precious")
    assert cli("run", model_file("start: assert False"), "--csv", tmp_path / "rows.csv").status == 1
    assert (tmp_path / "rows.csv").read_text() == "precious"
    assert len(list(tmp_path.iterdir())) == 2


def test_the_ir_is_json_and_frozen(cli):
    from simlang.compiler import ir

    model = ir.Model.model_validate_json(cli("check", "--ir", MM1).out)
    assert [param.name for param in model.params] == ["mean_gap", "mean_service", "customers"]
    with pytest.raises(ValueError, match="frozen"):
        model.name = "other"


@pytest.mark.parametrize(
    ("line", "passes"),
    [
        ("u == 0.5", True),
        ("u == 0.6", False),
        ("u == 0.6 within 0.2", True),
        ("u < 0.4", False),
        ("u >= 0.4", True),
        ("fixed == 1e6 + 1e-4", True),
        ("fixed == 1e6 + 1e-2", False),
        ("rare == 0.001", True),
        ("rare == 0.1", False),
        ("empty[b].mean < 1", False),
        ("empty[b].count == 0", True),
    ],
)
def test_expect(cli, model_file, line, passes):
    path = model_file(
        "output u = uniform()\noutput fixed = 1e6\noutput rare = uniform() < 1e-9\n"
        f"enum k: a, b\ntally empty[k]\nreplications 1000\nexpect {line}\n"
    )
    finished = cli("test", path, "--engine", "interpreter")
    assert finished.status == (0 if passes else 1)
    assert finished.out.endswith("1 passed, 0 failed\n" if passes else "0 passed, 1 failed\n")


def test_results_in_python():
    results = simlang.load(MM1).run(replications=4, seed=2, params={"customers": 10})
    assert results["delay.mean"].values.shape == (4,)
    frame = results.to_pandas()
    assert list(frame.index) == [1, 2, 3, 4]
    assert frame["delay"].mean() == pytest.approx(results["delay"].mean)
    assert "dealy" not in results
    with pytest.raises(simlang.SimlangError, match="did you mean `delay`"):
        results["dealy"]


def test_a_plain_run_imports_nothing_that_it_does_not_need():
    code = f"""import sys, simlang.cli.app
simlang.cli.app.run_command(["run", {str(MM1)!r}, "--metric", "delay.max"])
print(*sys.modules)"""
    output = subprocess.check_output([sys.executable, "-c", code], env=environment(), text=True)
    assert "delay.max" in output
    libraries = {"scipy", "matplotlib", "pandas", "numpy", "jinja2", "pygls", "pygments"}
    own = {
        f"simlang.{stage}"
        for stage in ("views.report", "views.graph", "views.trace", "editor", "api")
    }
    assert (libraries | own).isdisjoint(output.split())


@posix_only
@pytest.mark.parametrize("endless", ["while True: pass", "schedule e every 1"])
def test_ctrl_c_ends_machine_code_that_would_never_end(model_file, endless):
    path = model_file(f'start:\n    print("begun")\n    {endless}\nevent e: pass')
    command = command_line("run", path)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment()) as process:
        try:
            assert "begun\n" in iter(process.stderr.readline, "")
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
            assert process.stderr.read().startswith("interrupted: no replication had finished")
        finally:
            process.kill()


@posix_only
def test_a_long_run_shows_a_progress_bar_on_a_terminal():
    ours, theirs = os.openpty()
    command = command_line("run", MM1, "-n", 10**9, "-j", 1)
    with subprocess.Popen(command, stderr=theirs, env=environment() | {"TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        while b"/1000000000" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    os.close(ours)


def test_colour_codes_in_a_model_are_named(cli, tmp_path):
    path = tmp_path / "pasted.sim"
    path.write_text("stop at 1\n\x1b[32m# green\x1b[0m\n")
    finished = cli("run", path)
    assert finished.status == 1 and "colour codes in it, first on line 2" in finished.err
