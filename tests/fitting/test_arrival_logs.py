"""Rates that vary, stamps that were mistyped, and stamps that were taken for durations."""

import numpy as np
import pytest
from pytest import approx
from support import ROOT

import simlang
from simlang.fitting.arrivals.mistyped_stamps import without_mistyped
from simlang.fitting.arrivals.process import describe
from simlang.fitting.arrivals.timeline import timeline, watch
from simlang.fitting.sample.observations import Observations
from simlang.fitting.sample.stamp_detection import rises_like_stamps

AWKWARD = ROOT / "tests" / "datafiles" / "awkward"
HOUR, DAY = 3600, 86400
BURSTY = {
    "gamma": lambda rng, n: rng.gamma(1 / 4, 4, n),
    "lognormal": lambda rng, n: rng.lognormal(-1.15, 1.52, n),
    "batches": lambda rng, n: rng.exponential(3, n) * (rng.random(n) < 1 / 3),
}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def arrivals(data, **options):
    return simlang.fit(data, arrivals=True, family="empirical", **options)


def rejections(records, rng, period=None):
    lines = (timeline(stamps, None, False, period, None, None) for stamps in records)
    return sum(describe(one, watch(one, None, None), rng).constant_rate.p <= 0.05 for one in lines)


def written(stamps, form):
    if form == "numbers":
        return [f"{stamp:.0f}" for stamp in stamps]
    texts = np.datetime64("2026-03-02") + np.array(stamps).astype("timedelta64[s]")
    return [str(text)[11:] if form == "clock" else str(text) for text in texts]


def table(path, **columns):
    rows = zip(*columns.values(), strict=True)
    path.write_text("\n".join([",".join(columns), *(",".join(map(str, row)) for row in rows)]))
    return path


def test_a_rush_hour_is_not_steady_for_having_a_pause():
    result = arrivals(AWKWARD / "steady_claim.csv", column="arrived", group="day", unit="minutes")
    assert result.arrivals.constant_rate.p < 0.01
    assert result.expression.startswith("poisson_gap(")


def test_bursty_arrivals_are_called_unsteady_at_most_once_in_twenty(rng):
    records = (np.cumsum(draw(rng, 300)) for draw in BURSTY.values() for _ in range(80))
    assert 1 <= rejections(records, rng) <= 22  # At 5%, more has a chance of 1 in 400.


@pytest.mark.parametrize("gaps", BURSTY)
@pytest.mark.parametrize(("days", "pauses"), [(1, 1), (1, 3), (2, 1)])
def test_pauses_hide_no_rush(gaps, days, pauses, rng):
    def day(number):
        lengths = BURSTY[gaps](rng, 600) / np.repeat([1, 5, 1], 200)
        lengths[rng.choice(np.arange(400, 600), pauses)] += 150
        return 10_000 * number + np.cumsum(lengths)

    records = (np.concatenate([day(number) for number in range(days)]) for _ in range(10))
    assert rejections(records, rng, period=10_000) >= 9


def test_a_pause_is_named():
    stamps = np.cumsum(np.resize([1, 2, 3.5, 0.5], 200))
    result = arrivals(np.concatenate([stamps, 1000 + stamps]))
    assert result.arrivals.constant_rate.p < 0.01
    assert any("a long pause from 350 to 1001" in text for text in result.warnings)


def test_a_stamp_typed_four_hours_early():
    result = arrivals(AWKWARD / "slip.csv", unit="minutes")
    assert any("on line 7 is far out of order" in text for text in result.warnings)
    assert (result.arrivals.count, result.arrivals.edges[0]) == (39, 16 * 60)
    assert 60 / result.summary.mean == approx(38 / (111.3 / 60), rel=0.01)


SLIPS = [
    *((form, 1, hours) for form in ("dates", "clock", "numbers") for hours in (-4, 4)),
    *((form, 3, hours) for form in ("dates", "clock", "groups") for hours in (-5, 5)),
    *(("dates", days, 24 * away) for days in (1, 3) for away in (-365, 3)),
]


@pytest.mark.parametrize(("form", "days", "hours"), SLIPS)
@pytest.mark.parametrize("row", [0, 17, 39, -1])
def test_a_slip_is_named_and_changes_no_rate(form, days, hours, row, rng, tmp_path):
    openings = np.repeat(np.arange(days) * DAY + 10 * HOUR, 40)
    stamps = np.sort(openings + rng.uniform(0, 2 * HOUR, len(openings))) // 1

    def fitted(values, labels):
        texts = written(values, "clock" if form == "groups" else form)
        path = table(tmp_path / "a.csv", day=labels, at=texts)
        return arrivals(path, column="at", group="day" if form == "groups" else None)

    labels, typed = stamps // DAY, stamps.copy()
    typed[row] += hours * HOUR
    result, clean = fitted(typed, labels), fitted(np.delete(stamps, row), np.delete(labels, row))
    assert any(f"stamp on line {row % len(stamps) + 2} " in text for text in result.warnings)
    assert (result.arrivals.days, result.arrivals.expression) == (days, clean.arrivals.expression)


def test_a_stamp_that_is_only_rather_far_is_named_and_kept():
    result = arrivals([*range(40), 52])
    assert result.arrivals.count == 41
    assert any("at value 41 is rather far" in text for text in result.warnings)


def test_a_mistyped_label_adds_no_day(rng):
    stamps, labels = np.sort(rng.uniform(0, 100, (2, 50))).ravel(), ["a"] * 50 + ["b"] * 50
    labels[20] = "s"
    result = arrivals(stamps, group=labels)
    assert result.arrivals.days == 2
    assert any("at value 21 is alone" in text for text in result.warnings)


def test_sound_stamps_are_seldom_taken_for_slips(rng):
    draws = [lambda rng, n: rng.exponential(1, n), *BURSTY.values()]
    records = [np.cumsum(draw(rng, n)) for draw in draws for n in (30, 300) for _ in range(40)]
    kept = [without_mistyped(Observations(stamps, ""), None).values for stamps in records]
    assert sum(len(a) > len(b) for a, b in zip(records, kept, strict=True)) <= 0.03 * len(records)


@pytest.mark.parametrize(
    ("days", "daily", "dated"), [(1, 200, True), (30, 6, True), (30, 6, False)]
)
def test_nor_are_stragglers_or_quiet_days(days, daily, dated, rng):
    def has_slips():
        hours = [24 * day + rng.normal(13, 2, rng.poisson(daily)) for day in range(days)]
        stamps = np.sort(np.concatenate(hours))
        data = Observations(stamps if dated else stamps % 24, "", day=24, dated=dated)
        return len(without_mistyped(data, None).values) < len(stamps)

    assert sum(has_slips() for _ in range(100)) <= 10


def test_one_arrival_after_midnight_is_no_slip(rng, tmp_path):
    stamps = [*np.sort(rng.uniform(22 * HOUR, DAY, 60)), DAY + 60]
    assert arrivals(table(tmp_path / "a.csv", at=written(stamps, "clock"))).arrivals.count == 61


def test_rising_stamps_with_labels():
    result = simlang.fit(AWKWARD / "keyed_log.txt", family="uniform")
    assert any("points in time" in text and "arrivals" in text for text in result.warnings)
    assert "points in time" in result.conclusion


def test_rising_clock_times_are_no_durations(cli):
    finished = cli("fit", AWKWARD / "ends.csv", "--column", "ended")
    assert (finished.status, finished.out) == (2, "")
    for words in ("points in time", "--arrivals", '--column "ended - began"', "--kind continuous"):
        assert words in finished.err
    assert simlang.fit(AWKWARD / "ends.csv", column="ended", kind="continuous", family="gamma").n


@pytest.mark.parametrize(("start", "days", "n"), [(23, 1, 40), (9, 4, 30), (9, 1, 6), (23.8, 1, 6)])
def test_departures_that_overtake_each_other(start, days, n, rng, tmp_path):
    came = np.concatenate([start * HOUR + np.cumsum(rng.gamma(4, 60, n)) for _ in range(days)])
    left = came + rng.exponential(200 if n > 6 else 20, len(came))
    path = table(tmp_path / "a.csv", out=written(left, "clock"), came=written(came, "clock"))
    with pytest.raises(simlang.SimlangError, match="out - came"):
        simlang.fit(path, column="out")


def test_dates_are_offered_the_difference_of_two_columns(tmp_path):
    columns = {"opened": written([0, 50, 70], "dates"), "shut": written([9, 99, 80], "dates")}
    with pytest.raises(simlang.SimlangError, match="shut - opened"):
        simlang.fit(table(tmp_path / "a.csv", **columns), column="opened")


def test_a_sorted_sample_of_durations_is_still_fitted(rng, tmp_path):
    seconds = np.sort(rng.gamma(3, 200, 50)) // 1
    result = simlang.fit(table(tmp_path / "a.csv", t=written(seconds, "clock")), family="gamma")
    assert result.summary.mean == approx(seconds.mean())
    assert any("sorted sample" in text for text in result.warnings)


@pytest.mark.parametrize("day", [None, 12])
def test_samples_in_no_order_are_seldom_taken_for_stamps(day, rng):
    samples = (rng.exponential(1, n) for n in (8, 15, 40) for _ in range(100))
    assert sum(rises_like_stamps(x, day) for x in samples) <= 3
