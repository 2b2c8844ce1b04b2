"""The limits that a user may raise, with `--limit NAME=SIZE` or the variable SIMLANG_LIMITS.

The option works by adding to the variable, so worker processes inherit it.
"""

import os
import re

from simlang.portable.runtime.constants import SettingError

LIMITS_VARIABLE = "SIMLANG_LIMITS"
DEFAULT_LIMITS = {
    "file": 2 * 10**6,  # Bytes in a model's file.
    "data": 20 * 10**6,  # Cells in a data file, which may have 32 bytes for each, unpacked.
    "nesting": 40,  # Blocks, brackets or records inside one another. Python compiles 80.
    "elements": 100 * 10**6,  # In one shape.
    "steps": 2 * 10**6,  # Calls and turns of a loop, to work out one constant.
    "memory": 2 * 10**9,  # Bytes for the lists, the calendar and the processes of one replication.
}
SIZE_SUFFIXES = {"T": 10**12, "G": 10**9, "M": 10**6, "k": 10**3, "": 1}


def parse_limits(text: str) -> dict[str, int]:
    """The limits that `memory=8G,file=10M` sets. A later one replaces an earlier one."""
    found = {}
    for setting in filter(str.strip, text.split(",")):
        name, _, size = (part.strip() for part in setting.partition("="))
        if name not in DEFAULT_LIMITS:
            names = ", ".join(DEFAULT_LIMITS)
            raise SettingError(f"there is no limit called `{name}`", f"the limits are {names}")
        parts = re.fullmatch(
            r"([0-9]{1,18}(?:\.[0-9]+)?(?:e[0-9]{1,2})?) ?([kmgt]?)b?", size.lower()
        )
        value = parts and float(parts[1]) * SIZE_SUFFIXES[parts[2].upper().replace("K", "k")]
        if not value or not 1 <= value <= 1e18:
            example = f"{name}={short_size(2 * DEFAULT_LIMITS[name])}"
            remedy = f"write a number from 1 to 1e18, with k, M or G if you like: `{example}`"
            raise SettingError(f"cannot read the limit `{setting.strip()}`", remedy)
        found[name] = round(value)
    return found


def changed_limits() -> dict[str, int]:
    return parse_limits(os.environ.get(LIMITS_VARIABLE, ""))


def current_limit(name: str) -> int:
    return changed_limits().get(name, DEFAULT_LIMITS[name])


def short_size(size: int) -> str:
    """A size as `--limit` takes it: 2.5G."""
    suffix = next(suffix for suffix, unit in SIZE_SUFFIXES.items() if size >= unit)
    return f"{size / SIZE_SUFFIXES[suffix]:.15g}{suffix}"


def limit_advice(name: str, needed: float = 0) -> str:
    """How to raise a limit to a round size that is at least `needed`, and twice what it is."""
    wanted = min(max(needed, 2 * current_limit(name)), 1e18)
    unit = 10 ** (len(str(int(wanted))) - 1)
    setting = f"{name}={short_size(int(-(-wanted // unit)) * unit)}"
    return f"`--limit {setting}` raises the limit, as does {LIMITS_VARIABLE}={setting}"
