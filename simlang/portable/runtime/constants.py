"""Working out a run's constants: its params, and the sizes and settings that follow from them."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from simlang.portable.runtime.places import did_you_mean, name_list

# Among the given constants: for each param, the changes to its parts, as `with_part` takes them.
PARTS_KEY = "[parts]"


class SettingError(ValueError):
    """A param, scenario or option that does not fit the model: its cause and its remedy."""


class PartIndexError(SettingError):
    """An index past the end of a list or shape, in the part that is called `label`."""

    def __init__(self, label: str, index: int, size: int) -> None:
        remedy = f"the indices there run from 0 to {size - 1}" if size else "the list is empty"
        super().__init__(f"there is no `{label}`: the index {index} is out of range", remedy)
        self.label = label


@dataclass(frozen=True)
class ConstantRule:
    """How one constant is computed, once the constants that it `needs` are known.

    Where records are not dicts, `records` has each one's class and the attributes of its fields.
    """

    compute: Callable[[], Any]
    needs: tuple[str, ...] = ()
    records: Any = None


def constant_rules(
    namespace: Mapping[str, Any],
    variables: Mapping[str, str],
    scenarios: Mapping[str, Mapping[str, Any]],
    needs: Mapping[tuple[str, str], tuple[str, ...]],
    records: Any = None,
) -> dict[str, dict[str, ConstantRule]]:
    """The rules of a module, in which a constant is a value or a function that works one out."""

    def rule(value: Any, needed: tuple[str, ...]) -> ConstantRule:
        return ConstantRule(value if callable(value) else lambda: value, needed, records)

    base = {name: namespace[variable] for name, variable in variables.items()}
    return {
        scenario: {name: rule(x, needs.get((scenario, name), ())) for name, x in values.items()}
        for scenario, values in {"base": base, **scenarios}.items()
    }


def bind_constants(
    rules: Mapping[str, ConstantRule], given: Mapping[str, Any], store: Callable[[str, Any], None]
) -> dict[str, Any]:
    """Hand every constant to `store`, each after those it needs. `given` values replace rules."""
    values: dict[str, Any] = {}
    parts = given.get(PARTS_KEY, {})  # Only with parts.
    waiting = list(reversed(list(rules)))
    while waiting:
        name = waiting.pop()
        if name in values:
            continue
        missing = [] if name in given else [n for n in rules[name].needs if n not in values]
        if missing:
            waiting += [name, *missing]
        else:
            values[name] = given[name] if name in given else rules[name].compute()
            for label, steps, kind, new in parts.get(name, ()):  # Only with parts.
                values[name] = with_part(values[name], label, steps, kind, new, rules[name].records)
            store(name, values[name])
    return values


def with_part(old: Any, label: str, steps: Any, kind: Any, value: Any, records: Any) -> Any:
    """`old` with a new value at the end of `steps`, in which None stands for every index.

    Only what lies along the steps is copied. Nothing is changed, as other runs may share it.
    """
    if not steps:
        return with_classes(kind, value, records) if records else value
    step, rest = steps[0], (label, steps[1:], kind, value, records)
    if step is None:
        return [with_part(item, *rest) for item in old]
    if isinstance(old, dict):
        return {**old, step: with_part(old[step], *rest)}
    if isinstance(step, str):
        make, attributes = next(pair for pair in records.values() if pair[0] is type(old))
        kept = {name: getattr(old, name) for name in attributes.values()}
        return make(**{**kept, attributes[step]: with_part(kept[attributes[step]], *rest)})
    if step >= len(old):
        raise PartIndexError(label, step, len(old))
    items = list(old)
    items[step] = with_part(items[step], *rest)
    return items


def with_classes(kind: Any, value: Any, records: Any) -> Any:
    """The value with instances of the records' classes in place of dicts."""
    if kind.item and (kind.item.item or kind.item.fields):
        return [with_classes(kind.item, item, records) for item in value]
    if not isinstance(value, dict):
        return value
    make, names = records[kind.name]
    return make(**{names[x]: with_classes(inner, value[x], records) for x, inner in kind.fields})


def require_known(kind: str, name: str, known: Iterable[str]) -> None:
    names = list(known)
    if name not in names:
        remedy = did_you_mean(name, names, f"the model has {name_list(names)}")
        raise SettingError(f"there is no {kind} `{name}`", remedy)


def require_whole(what: str, value: Any, least: int) -> int:
    number: Any = value
    if isinstance(value, numbers.Real) and least <= number < 2**63 and number == int(number):
        return int(number)
    raise SettingError(
        f"{what} cannot be {value!r}", f"give a whole number, at least {least} and below 2**63"
    )


def require_confidence(confidence: float) -> float:
    if isinstance(confidence, numbers.Real) and 0 < confidence < 1:
        return float(confidence)
    raise SettingError(
        f"the confidence level cannot be {confidence!r}",
        "give a fraction between 0 and 1, such as 0.95",
    )
