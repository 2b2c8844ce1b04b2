"""The limit `data`, which counts a file's cells and allows so many bytes for each."""

from simlang.common.diagnostics import failure
from simlang.common.limits import limit
from simlang.portable.runtime.limits import limit_advice

_BYTES_A_CELL = 32
_SPARE_BYTES = 10**6  # For a workbook's styles and the like.
EXPORT_LESS = "export only the columns and rows that are needed"


def require_cells(count: float, what: str, remedy: str = EXPORT_LESS) -> None:
    """Refuse too many cells. `what` begins the message, with `{}` for their number."""
    if count > limit("data"):
        counted = f"{count:,.0f}".join(what.rsplit("{}", 1))
        cause = f"{counted}, and the limit for data is {limit('data'):,}"
        raise failure(cause, remedy, limit_advice("data", count))


def require_bytes(size: int, what: str) -> None:
    most = _BYTES_A_CELL * limit("data") + _SPARE_BYTES
    if size > most:
        cause = f"{what} is larger than the limit for data, {most:,} bytes"
        raise failure(cause, EXPORT_LESS, limit_advice("data", size / _BYTES_A_CELL))
