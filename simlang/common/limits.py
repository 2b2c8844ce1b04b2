"""The limits in force, for code whose errors are diagnostics."""

from simlang.common.diagnostics import as_usage_error
from simlang.portable.runtime.limits import current_limit


def limit(name: str) -> int:
    with as_usage_error():
        return current_limit(name)
