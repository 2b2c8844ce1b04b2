"""Fitting a file, an array, or an expert's guesses."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from simlang.common.diagnostics import misuse
from simlang.fitting.arrivals.recommendation import analyse_arrivals
from simlang.fitting.families.catalogue import checked_names, wants_counts
from simlang.fitting.guesses import from_guesses
from simlang.fitting.options import Options, check_options
from simlang.fitting.ranking import FitRequest
from simlang.fitting.recommendation import analyse
from simlang.fitting.result import FitResult
from simlang.fitting.sample.observations import from_array, from_file


def fit(data: Any, options: Options, progress: Callable[[int, int], None]) -> FitResult:
    check_options(options, data is not None)
    families, low, high = checked_names(options.family), options.low, options.high
    if data is None:
        about_data = [options.arrivals, options.shift, options.kind, options.flags]
        about_data += [options.group is not None, bool(options.reading.given())]
        if low is None or options.mode is None or high is None or any(about_data):
            remedy = "name a data file or, with no data, give just `--low`, `--mode` and `--high`"
            raise misuse("there is nothing to fit", remedy)
        mean = None if options.mean is None else float(options.mean)
        return from_guesses(float(low), float(options.mode), float(high), mean, families)
    if wants_counts(families, options.kind) and options.arrivals:
        raise misuse("gaps between arrivals are not counts", "choose a continuous family")
    is_path = isinstance(data, str | os.PathLike)
    observations = from_file(Path(data), options) if is_path else from_array(data, options)
    ends = None if low is None or high is None else (float(low), float(high))
    request = FitRequest(
        families, options.shift, ends, int(options.seed), options.bootstrap, progress
    )
    # Searches and resamples stray beyond what a family allows, and are judged by their results.
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        if options.arrivals:
            return analyse_arrivals(observations, request, options.period, options.interval)
        return analyse(observations, request, options.kind)
