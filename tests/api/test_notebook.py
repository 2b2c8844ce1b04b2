"""Results in a notebook, and the numbers that their plots hold."""

import io
import re

import matplotlib
import numpy as np
import pytest
from IPython.core.interactiveshell import InteractiveShell
from matplotlib import pyplot
from traitlets.config import Config

import simlang

matplotlib.use("agg")
QUICK = {"engine": "interpreter"}
MODEL = simlang.parse("""
param a = 1
param b = 10
state n = 0
timeavg level = n
output x = a * b + uniform()
start: schedule e every 1
event e: n += a
stop at 10
""")
SAMPLES = {"<b>$^$": np.linspace(0, 1, 40), "_other": np.linspace(3, 6, 40)}
RESULTS = {
    "run": lambda: MODEL.run(**QUICK),
    "metric": lambda: MODEL.run(**QUICK)["x"],
    "series": lambda: MODEL.run(series=5, **QUICK).series,
    "compare": lambda: simlang.compare(SAMPLES),
    "select": lambda: simlang.select(SAMPLES, delta=1),
    "sweep": lambda: simlang.sweep(MODEL, {"a": [1, 2]}, **QUICK),
    "warmup": lambda: simlang.warmup(np.tile(np.arange(300).clip(0, 20), (5, 1))),
    "fit": lambda: simlang.fit(np.linspace(1, 2, 30) ** 3, family="exponential", bootstrap=99),
    "guess": lambda: simlang.fit(low=1, mode=2, high=5),
    "arrivals": lambda: simlang.fit(
        np.linspace(1, 20, 200) ** 2, arrivals=True, bootstrap=99, family="exponential"
    ),
}


@pytest.fixture(autouse=True)
def no_figure_stays_open():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    config = Config({"HistoryManager": {"enabled": False}})
    made = InteractiveShell.instance(config=config, ipython_dir=str(tmp_path_factory.mktemp("ipy")))
    made.display_formatter.active_types = ["text/plain", "text/html"]
    made.run_cell("%load_ext simlang").raise_error()
    yield made
    InteractiveShell.clear_instance()


@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_is_a_table_a_plot_and_a_data_frame(shell, kind):
    result = RESULTS[kind]()
    html = shell.display_formatter.format(result)[0]["text/html"]
    assert "<b>" not in html
    numbers = re.findall(r"<td>([\d.]+)</td>", html)
    assert numbers
    if kind != "metric":
        assert all(number in repr(result) for number in numbers[:2])
    figure = result.plot()
    figure.savefig(io.BytesIO(), format="png", dpi=20)
    assert all(axes.has_data() for axes in figure.axes)
    assert not result.to_pandas().empty


def test_a_histogram_holds_every_replication_and_marks_the_mean():
    results = MODEL.run(37, **QUICK)
    [axes] = results.plot("x").axes
    assert sum(bar.get_height() for bar in axes.containers[0]) == 37
    assert axes.lines[0].get_xdata()[0] == pytest.approx(np.mean(results["x"].values))
    assert results["x"].to_pandas().equals(results.to_pandas()["x"])


def test_a_time_plot_puts_each_mean_in_the_middle_of_its_window():
    [axes] = MODEL.run(series=5, **QUICK).series.plot("level").axes
    expected = [[1, 0.5], [3, 2.5], [5, 4.5], [7, 6.5], [9, 8.5]]
    assert axes.lines[-1].get_xydata() == pytest.approx(np.array(expected))


def test_a_forest_plot_puts_each_interval_beside_its_name():
    found = simlang.compare({"a": [1, 2, 4], "b": [11, 13, 13], "c": [0, 3, 4]})
    axes = found.plot().axes[0]
    bars = {line.get_ydata()[0]: list(line.get_xdata()) for line in axes.lines[1::2]}
    drawn = {label.get_text(): bars[label.get_position()[1]] for label in axes.get_yticklabels()}
    assert drawn == {gap.system: [gap.low, gap.high] for gap in found.differences}


def test_a_sweep_puts_each_mean_at_its_params_in_whatever_order_they_came():
    found = simlang.sweep(MODEL, {"a": [2, 1], "b": [100, 9, 20]}, "x", **QUICK)
    lines, heat, _ = found.plot().axes
    assert np.floor(heat.images[0].get_array()).tolist() == [[9, 20, 100], [18, 40, 200]]
    assert [label.get_text() for label in heat.get_xticklabels()] == ["9", "20", "100"]
    assert [label.get_text() for label in heat.get_yticklabels()] == ["1", "2"]
    assert {
        line.get_label().strip(): np.floor(line.get_xydata()).tolist() for line in lines.lines
    } == {
        "a=1": [[9, 9], [20, 20], [100, 100]],
        "a=2": [[9, 18], [20, 40], [100, 200]],
    }


def test_a_plot_of_nothing_or_of_an_unknown_metric_is_a_clear_error():
    with pytest.raises(simlang.SimlangError, match="did you mean `level`"):
        MODEL.run(**QUICK).plot("levle")
    with pytest.raises(simlang.SimlangError, match="nothing to plot"):
        simlang.parse("tally never").run(**QUICK).plot()


@pytest.mark.parametrize(
    ("header", "name"),
    [("%%simlang", "model"), ("%%simlang\nmodel die", "die"), ("%%simlang m", "m")],
)
def test_the_magic_defines_a_model(shell, header, name):
    shell.run_cell(f"{header}\noutput x = 42").raise_error()
    assert shell.user_ns[name].run(**QUICK)["x"].mean == 42


def test_a_faulty_cell_shows_its_line_and_leaves_no_stale_model(shell, capsys):
    shell.run_cell("%%simlang bank\noutput x = 1")
    assert not shell.run_cell("%%simlang bank\nparam rate = 1\noutput x = rte").success
    shown = capsys.readouterr().out
    assert "cell:3:12: error: unknown name `rte`" in shown
    assert "Traceback" not in shown
    assert "bank" not in shell.user_ns
    shell.run_cell("%%simlang my model\noutput x = 1")
    assert "cannot be kept in `my model`" in capsys.readouterr().out
