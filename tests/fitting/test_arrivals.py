"""Arrival processes from time stamps."""

import numpy as np
import pytest
from pytest import approx
from support import ROOT

import simlang
from simlang.fitting.arrivals.process import describe
from simlang.fitting.arrivals.timeline import timeline, watch

AWKWARD = ROOT / "tests" / "datafiles" / "awkward"
HOUR, DAY = 3600, 86400


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def fit(stamps, **options):
    return simlang.fit(stamps, arrivals=True, family="exponential", bootstrap=99, **options)


def poisson_days(rng, days, hourly):
    """Stamps in whole seconds. `hourly` gives the rate for each hour that is open."""
    pieces = [
        day * DAY + (hour + rng.random(rng.poisson(rate))) * HOUR
        for day in days
        for hour, rate in hourly.items()
    ]
    return np.sort(np.concatenate(pieces)) // 1


def as_dates(stamps):
    return np.datetime64("2026-03-02") + stamps.astype("timedelta64[s]")


def counted_in_a_model(expression, edges):
    """The mean number of arrivals between each two edges."""
    model = f"""
param edges = {edges}
random gap = {expression}
counter seen[{len(edges) - 1}]
start:
    schedule arrive after gap()
event arrive:
    schedule arrive after gap()
    for i in range(len(edges) - 1):
        seen[i] += edges[i] <= now < edges[i + 1]
stop at {edges[-1]}
"""
    results = simlang.parse(model).run(200, engine="python", jobs=1)
    return [results[f"seen[{i}]"].mean for i in range(len(edges) - 1)]


def test_the_clock_going_back_starts_a_new_day():
    result = fit(AWKWARD / "calls.csv", column="Arrived")
    assert result._evidence.values.tolist() == [90, 45, 180, 3420, 60]
    assert (result.n, result.arrivals.count, result.arrivals.days) == (5, 7, 2)
    assert any("goes back on line 7" in text for text in result.warnings)


def test_rates_over_many_days_paste_into_a_model(rng):
    weekdays = [0, 1, 2, 3, 4, 7, 8, 9, 10, 11]
    stamps = poisson_days(rng, weekdays, {9: 20, 10: 60, 11: 30})
    result = fit(as_dates(stamps), unit="hours", interval=1)
    found = result.arrivals
    by_hand = [(stamps % DAY // HOUR == hour).sum() / 10 for hour in (9, 10, 11)]
    assert (found.days, found.period, found.edges) == (10, 24, [9, 10, 11, 12])
    assert found.rates == approx(by_hand)
    assert found.constant_rate.p < 0.001
    assert any("taken as closed, and left out: 2" in text for text in result.warnings)
    assert result.summary.max < 1  # No gap spans a night.
    second_day = counted_in_a_model(result.expression, [12, 33, 34, 35, 36])
    assert second_day == approx([0, *by_hand], rel=0.07)


def test_days_told_apart_by_a_column_a_date_or_the_clock_agree(rng, tmp_path):
    stamps = poisson_days(rng, range(3), {9: 30, 10: 60})
    path = tmp_path / "a.csv"
    rows = [str(stamp).replace("T", ",") for stamp in as_dates(stamps)]
    path.write_text("\n".join(["date,time", *rows]))
    expected = fit(as_dates(stamps)).arrivals.expression
    assert fit(path, group="date").arrivals.expression == expected
    assert fit(path, column="time").arrivals.expression == expected
    assert fit(stamps, period=DAY).arrivals.expression == expected
    assert fit(stamps[::-1], period=DAY).arrivals.expression == expected


def test_a_unit_moves_no_stamp_across_an_edge(rng):
    stamps = as_dates(np.sort([*poisson_days(rng, [0], {9: 200, 10: 250}), *[10 * HOUR] * 2]))
    seconds, minutes = (fit(stamps, unit=unit).arrivals for unit in ("seconds", "minutes"))
    assert minutes.counts == seconds.counts
    assert minutes.edges == [edge / 60 for edge in seconds.edges]


def test_a_record_that_begins_and_ends_in_mid_day(rng):
    stamps = poisson_days(rng, range(3), dict.fromkeys(range(24), 100))
    stamps = stamps[(stamps > 18 * HOUR) & (stamps < 2 * DAY + 6 * HOUR)]
    result = fit(as_dates(stamps), unit="hours", interval=6)
    assert result.arrivals.rates == approx([100] * 4, rel=0.15)
    assert result.n == len(stamps) - 1  # Gaps across midnight count.


def test_a_night_shift_has_no_gap_across_the_day(rng):
    stamps = poisson_days(rng, range(4), {0: 40, 1: 40, 22: 40, 23: 40})
    assert fit(as_dates(stamps), unit="hours").summary.max < 1


def test_a_row_out_of_order_is_no_new_day(rng):
    stamps = np.cumsum(rng.exponential(1, 100))
    stamps[[40, 41]] = stamps[[41, 40]]
    result = fit(stamps)
    assert result.arrivals.days == 1
    assert any("out of order" in text and "value 42" in text for text in result.warnings)


def test_gaps_given_as_stamps_are_refused(rng):
    with pytest.raises(simlang.SimlangError, match="do not look like time stamps"):
        fit(rng.exponential(1, 100))


def test_unix_times_count_from_their_start(rng):
    result = fit(1.7e9 + np.sort(rng.uniform(0, 1000, 300)), interval=500)
    assert result.arrivals.expression.startswith("poisson_gap(times=[0.0, 500.0, 1000.0], ")
    assert any("stamp 1700000000" in text for text in result.warnings)


def test_a_poisson_process_is_rejected_about_once_in_twenty(rng):
    """The stamps are coarse enough to tie often, and the watch ends anywhere."""
    stamps = (np.cumsum(rng.exponential(5, 300)) // 1 for _ in range(200))
    lines = (timeline(one, None, False, None, None, None) for one in stamps)
    found = [describe(line, watch(line, None, None), rng) for line in lines]
    assert 2 <= sum(one.poisson.p <= 0.05 for one in found) <= 22
    assert 2 <= sum(one.constant_rate.p <= 0.05 for one in found) <= 22
    assert sum(bool(one.batches) for one in found) <= 2


def test_steady_poisson_arrivals_get_an_exponential(rng):
    results = [fit(np.cumsum(rng.exponential(5, 300))) for _ in range(10)]
    plain = [result for result in results if result.expression.startswith("exponential(")]
    assert len(plain) >= 6
    assert float(plain[0].expression[17:-1]) == approx(plain[0].summary.mean, rel=1e-4)


def test_regular_arrivals_get_a_fit_of_their_gaps(rng):
    result = simlang.fit(np.cumsum(rng.gamma(5, 2, 500)), arrivals=True, family="gamma")
    assert result.arrivals.poisson.p < 0.001
    assert "gaps are fitted" in result.conclusion
    assert result.fits[0].parameters["shape"] == approx(5, rel=0.2)
    assert fit(np.arange(100) * 2.5).expression == "2.5"


def test_batches():
    stamps = np.repeat(np.sqrt(np.arange(60)), [1, 2, 3] * 20)
    found = fit(stamps, interval=4).arrivals
    assert (found.ties, found.batches.mean_size) == (60, 2)
    assert found.batches.size_expression == "discrete([1, 2, 3], [20, 20, 20])"
    late = 44 / (59**0.5 - 4)  # The watch ends with the last batch.
    assert f"rates=[4.0, {late:.5g}, 0.0]" in found.batches.gap_expression


def test_days_that_differ(rng):
    stamps = [*poisson_days(rng, [0, 1], {9: 50}), *poisson_days(rng, [2], {9: 150})]
    assert any("days differ" in text for text in fit(stamps, period=DAY).warnings)


def test_a_steady_rate_gives_one_line_to_paste():
    result = fit(np.arange(200.0))
    assert result.expression == "1.0"
    assert str(result).count("random gap =") == 1
