"""`simlang.fit`, and what it shares with the command."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from simlang.common.diagnostics import SimlangError, SimlangWarning, misuse
from simlang.datafiles.options import READING_OPTIONS, Reading, in_keywords, option_text
from simlang.fitting.analysis import analyse
from simlang.fitting.arrivals.analysis import analyse_arrivals
from simlang.fitting.families.catalogue import checked_names, wants_counts
from simlang.fitting.guesses import from_guesses
from simlang.fitting.options import Options, check_options
from simlang.fitting.ranking import Request
from simlang.fitting.results import FitResult
from simlang.fitting.sample.observations import from_array, from_file
from simlang.portable.runtime.places import did_you_mean, name_list


def run_fit(data: Any, options: Options, progress: Callable[[int, int], None]) -> FitResult:
    check_options(options, data is not None)
    families, low, high = checked_names(options.family), options.low, options.high
    if data is None:
        unused = [options.arrivals, options.shift, options.kind, options.group is not None]
        unused.append(options.flags is not None)
        if (
            low is None
            or options.mode is None
            or high is None
            or any(unused)
            or options.reading.given()
        ):
            remedy = "name a data file or, with no data, give just `--low`, `--mode` and `--high`"
            raise misuse("there is nothing to fit", remedy)
        mean = None if options.mean is None else float(options.mean)
        return from_guesses(float(low), float(options.mode), float(high), mean, families)
    if wants_counts(families, options.kind) and options.arrivals:
        raise misuse("gaps between arrivals are not counts", "choose a continuous family")
    is_path = isinstance(data, str | os.PathLike)
    observations = from_file(Path(data), options) if is_path else from_array(data, options)
    ends = None if low is None or high is None else (float(low), float(high))
    request = Request(families, options.shift, ends, int(options.seed), options.bootstrap, progress)
    # Searches and resamples stray beyond what a family allows, and are judged by their results.
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        if options.arrivals:
            return analyse_arrivals(observations, request, options.period, options.interval)
        return analyse(observations, request, options.kind)


def fit(
    data: str | os.PathLike[str] | Iterable[float] | None = None,
    *,
    family: str | Iterable[str] = (),
    kind: str | None = None,
    shift: bool = False,
    group: str | Iterable[object] | None = None,
    censored: str | Iterable[object] | None = None,
    observed: str | Iterable[object] | None = None,
    arrivals: bool = False,
    period: float | None = None,
    interval: float | None = None,
    low: float | None = None,
    mode: float | None = None,
    high: float | None = None,
    mean: float | None = None,
    seed: int = 1,
    bootstrap: int = 199,
    **reading: str | int | None,
) -> FitResult:
    """Fit distributions, or an arrival process, to a file or to a sequence of numbers.

    The arguments mean what the options of `simlang fit` mean; `reading` takes those that say how
    to read a file, such as `column` and `unit`. With a sequence, `group` labels each value, and
    `censored` or `observed` has a flag for each.
    """
    try:
        for name in reading.keys() - READING_OPTIONS:
            known = [*READING_OPTIONS, *Options.__annotations__.keys() - {"reading"}]
            remedy = did_you_mean(name, known, f"for a file it takes {name_list(READING_OPTIONS)}")
            raise misuse(f"`fit` has no argument `{name}`", remedy)
        given = {name: option_text(value) for name, value in reading.items() if value is not None}
        options = Options(
            family=[family] if isinstance(family, str) else list(family or ()),
            kind=kind,
            shift=shift,
            group=group,
            arrivals=arrivals,
            period=period,
            interval=interval,
            low=low,
            mode=mode,
            high=high,
            mean=mean,
            seed=seed,
            bootstrap=bootstrap,
            reading=Reading(**given),
            censored=censored,
            observed=observed,
        )
        result = run_fit(data, options, lambda done, total: None)
    except SimlangError as problem:
        raise type(problem)(*map(in_keywords, problem.diagnostics)) from None
    found = list(map(in_keywords, result._evidence.diagnostics))
    for diagnostic in found:
        warnings.warn(str(diagnostic), SimlangWarning, stacklevel=2)
    return replace(result, _evidence=replace(result._evidence, diagnostics=found))
