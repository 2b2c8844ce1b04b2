"""The limits in force, for code whose errors are diagnostics."""

from simlang.common.diagnostics import UsageError, error
from simlang.portable.runtime.constants import SettingError
from simlang.portable.runtime.limits import current_limit


def limit(name: str) -> int:
    try:
        return current_limit(name)
    except SettingError as problem:
        raise UsageError(error(None, *problem.args)) from None
