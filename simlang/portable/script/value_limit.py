"""Refusing, before the run, to keep more values than there is memory for."""

from simlang.portable.runtime.constants import SettingError
from simlang.portable.runtime.limits import current_limit, limit_advice

BYTES_IN_JSON = 160  # What a value takes while it is being turned into text.


def require_memory_for(replications: int, bytes_each: int) -> None:
    needed, allowed = replications * bytes_each, current_limit("memory")
    if needed > allowed:
        size = f"{needed / 1e9:,.1f} GB" if needed >= 1e8 else f"{needed:,} bytes"
        raise SettingError(
            f"keeping the values of {replications:,} replications would take {size}",
            f"there is room for {allowed // bytes_each:,} replications",
            limit_advice("memory", needed),
        )
