"""Which families are tried."""

from collections.abc import Sequence

from simlang.common.diagnostics import misuse
from simlang.fitting.families.bounded import BOUNDED, shifted, uniform
from simlang.fitting.families.continuous import UNBOUNDED
from simlang.fitting.families.counts import COUNTING
from simlang.fitting.families.family import Family, Floats
from simlang.fitting.families.moments import BY_MOMENTS
from simlang.portable.runtime.places import did_you_mean, name_list

COUNT_NAMES = (*(family.name for family in (*COUNTING, *BY_MOMENTS) if family.counts), "discrete")
NAMES = (
    *(family.name for family in UNBOUNDED),
    "uniform",
    *(family.name for family in BOUNDED),
    *(family.name for family in (*BY_MOMENTS, *COUNTING)),
    "discrete",
    "empirical",
)
_FLEXIBLE = ("pearson6", "johnson_su", "johnson_sb", "pert", "beta")
_OTHER_NAMES = {
    "geometric": "write `geometric_failures`, from 0, or `geometric_trials`, from 1",
    "negative_binomial": "write `negative_binomial_failures` or `negative_binomial_trials`",
}


def checked_names(names: Sequence[str]) -> list[str]:
    plain = list(dict.fromkeys(str(name).strip().lower().replace("-", "_") for name in names))
    for name in plain:
        if name not in (*NAMES, "all"):
            remedy = did_you_mean(name, NAMES, f"the families are {', '.join(NAMES)}")
            cause = f"there is no family `{name}`"
            raise misuse(cause, _OTHER_NAMES.get(name, remedy))
    return plain


def wants_counts(names: Sequence[str], kind: str | None) -> bool | None:
    """Whether the request is for counts, or None if it does not say."""
    counting = [name for name in names if name in COUNT_NAMES]
    others = [name for name in names if name not in (*COUNT_NAMES, "all", "empirical")]
    counting += ["--kind counts"] if kind == "counts" else []
    others += ["--kind continuous"] if kind == "continuous" else []
    if counting and others:
        cause = f"{name_list(counting)} cannot be ranked with {name_list(others)}"
        remedy = "a probability and a density are not comparable, so fit the two kinds in turn"
        raise misuse(cause, remedy)
    return bool(counting) if counting or others else None


def candidates(
    names: Sequence[str], counts: bool, shift: bool, ends: tuple[float, float] | None, x: Floats
) -> tuple[list[Family], list[Family]]:
    """The families to try, and more flexible ones for when none of those fits."""
    if counts:
        families = list(COUNTING)
    else:
        families = [shifted(f) if shift and f.positive else f for f in UNBOUNDED] + [uniform(ends)]
        for one in BOUNDED:
            if not ends and one.name == "beta" and x.min() >= 0 and x.max() < 1:
                families.append(one.with_ends(0.0, 1.0))
            families.append(one.with_ends(*ends) if ends else one.with_free_ends())
    named = [family for family in BY_MOMENTS if family.name in names]
    if names:
        return [f for f in families if f.name in names or "all" in names] + named, []
    families = [family for family in families if family.name != "chi_square"]
    later = [f for f in families if f.name in _FLEXIBLE and f.estimated > 2]
    return [family for family in families if family not in later], later
