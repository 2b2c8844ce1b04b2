"""Finding the metrics that a user names."""

from collections.abc import Mapping, Sequence
from typing import Any

from simlang.common.diagnostics import UsageError, error, failure
from simlang.portable.runtime.outline import MetricColumn, ModelOutline
from simlang.portable.runtime.places import did_you_mean, name_list


class UnknownMetric(UsageError, KeyError):
    """It is a KeyError too, because a run's results are a mapping of metrics."""


def metric_name(name: str, known: Mapping[str, Any]) -> str:
    """The name under which a metric is reported: `delay.mean` is `delay`."""
    plain = str(name).replace(" ", "").removesuffix(".mean")
    if plain not in known:
        remedy = did_you_mean(plain, known, f"the metrics are {name_list(known)}")
        raise UnknownMetric(error(None, f"there is no metric `{name}`", remedy))
    return plain


def chosen_metrics(
    outline: ModelOutline, columns: Sequence[MetricColumn], names: Sequence[str]
) -> list[str]:
    """The reported names of these metrics, or the headlines if none is named."""
    known = {column.name: column for column in columns}
    found = [metric_name(name, known) for name in names]
    found = found or [column.name for column in columns if column.headline]
    if not found:
        cause = f"the model `{outline.name}` has no metrics"
        raise failure(cause, "declare a tally, timeavg, counter or output")
    return list(dict.fromkeys(found))
