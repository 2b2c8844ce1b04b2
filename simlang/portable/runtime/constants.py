"""Working out a run's constants: its params, and the sizes and settings that follow from them."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from simlang.portable.runtime.places import did_you_mean, name_list


class SettingError(ValueError):
    """A param, scenario or option that does not fit the model: its cause and its remedy."""


@dataclass(frozen=True)
class ConstantRule:
    """How one constant is computed, once the constants that it `needs` are known."""

    compute: Callable[[], Any]
    needs: tuple[str, ...] = ()


def constant_rules(
    namespace: Mapping[str, Any],
    variables: Mapping[str, str],
    scenarios: Mapping[str, Mapping[str, Any]],
    needs: Mapping[tuple[str, str], tuple[str, ...]],
) -> dict[str, dict[str, ConstantRule]]:
    """The rules of a module, in which a constant is a value or a function that works one out."""

    def rule(value: Any, needed: tuple[str, ...]) -> ConstantRule:
        return ConstantRule(value if callable(value) else lambda: value, needed)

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
            store(name, values[name])
    return values


def require_known(kind: str, name: str, known: Iterable[str]) -> None:
    names = list(known)
    if name not in names:
        remedy = did_you_mean(name, names, f"the model has {name_list(names)}")
        raise SettingError(f"there is no {kind} `{name}`", remedy)


def convert_params(types: Mapping[str, object], params: Mapping[str, Any]) -> dict[str, Any]:
    for name in params:
        require_known("param", name, types)
    converted = {}
    for name, value in params.items():  # Only with params.
        converted[name] = convert_param(name, str(types[name]), value)
    return converted


def convert_param(name: str, kind: str, value: Any) -> Any:
    """A Python value as the param's type, which is fixed by its declaration."""
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars, and pandas' series.
        value = value.tolist()
    if kind.startswith("list["):
        if isinstance(value, list | tuple | range):
            return [convert_param(name, kind[5:-1], item) for item in value]
    elif kind == "bool":
        if isinstance(value, bool):
            return value
    elif kind in ("int", "float") and isinstance(value, int | float) and value == value:
        if kind == "float" and (isinstance(value, float) or abs(value) < 1e308):
            return float(value)
        if -(2**63) <= value < 2**63 and value == int(value):
            return int(value)
        if kind == "int" and isinstance(value, float):
            raise SettingError(
                f"param `{name}` is an int, so it cannot be {value}",
                "to allow fractions, declare it with a decimal point, as in `1.0`",
            )
    shown = repr(value) if len(repr(value)) < 40 else repr(value)[:36] + " ..."
    raise SettingError(f"param `{name}` cannot take {shown}", f"give a value of type {kind}")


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
