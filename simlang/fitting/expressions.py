"""Fits as simlang code."""

import keyword
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from simlang.fitting.families.family import Family, Floats, Parameters

LONGEST_LIST = 1001


def number(value: float, digits: int = 12) -> str:
    return repr(float(f"{value:.{digits}g}") + 0.0)


def number_list(values: Iterable[float], digits: int = 15) -> str:
    return f"[{', '.join(number(value, digits) for value in values)}]"


def whole_list(values: Iterable[float]) -> str:
    return f"[{', '.join(str(int(value)) for value in values)}]"


def quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def arguments(family: Family, parameters: Mapping[str, float]) -> Parameters:
    """The parameters under the language's names, as plain numbers and lists of them."""
    found = family.arguments(**parameters) if family.arguments else parameters
    return {
        name: round(float(value)) if name in family.whole else np.asarray(value, float).tolist()
        for name, value in found.items()
    }


def call(name: str, parameters: Mapping[str, Any], digits: int) -> str:
    def written(value: Any) -> str:
        if isinstance(value, list):
            return number_list(value, digits)
        return str(value) if isinstance(value, int) else number(value, digits)

    listed = ", ".join(f"{k}={written(value)}" for k, value in parameters.items() if k != "shift")
    if "shift" in parameters:
        return f"{written(parameters['shift'])} + {name}({listed})"
    return f"{name}({listed})"


def expression(family: Family, parameters: Mapping[str, float], sample: Floats) -> str:
    """A fit as code, with the fewest digits that change it far less than sampling error does."""
    if family.arguments:
        return call(family.name, arguments(family, parameters), 10)
    probes = sample[np.linspace(0, len(sample) - 1, 101).astype(int)]
    exact = family.law(**parameters)
    shares, mean = exact.cdf(probes), exact.mean()
    tolerance = min(1e-3, 0.01 / len(sample) ** 0.5)
    for digits in range(3, 18):
        short = {
            k: v if k in family.whole else float(number(v, digits)) for k, v in parameters.items()
        }
        law = family.law(**{name: np.float64(value) for name, value in short.items()})
        drift = abs(law.mean() - mean) > tolerance * max(abs(mean), sample.std())
        if np.abs(law.cdf(probes) - shares).max() <= tolerance and not drift:
            break
    return call(family.name, arguments(family, parameters), digits)


def never_negative(code: str) -> str:
    """The expression of a continuous fit, on condition that its value is at least 0.

    The code is a call, which may follow a shift, which may follow an allowance for zeros.
    """
    zeros, joint, code = code.rpartition(" else ")
    shift, plus, code = code.rpartition(" + ")
    low = number(-float(shift or 0), 17)
    return f"{zeros}{joint}{shift}{plus}truncated({code}, low={low})"


def tabulated(sample: Floats) -> str:
    values, counts = np.unique(sample, return_counts=True)
    return f"discrete({whole_list(values)}, {whole_list(counts)})"


def source_name(label: str, code: str) -> str:
    """A name for the `random`, chosen so that it hides no name that a model may need."""
    from simlang.compiler.check.scopes.names import functions
    from simlang.fitting.families.catalogue import NAMES

    label = re.sub(r"[(\[].*?[)\]]", "", unicodedata.normalize("NFKC", label))
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower())
    name = "_".join(words[:4])
    if not name.isidentifier():
        return "x"
    taken = {*functions(), *NAMES, *re.findall(r"(\w+)\(", code), "schedule", "random", "expect"}
    taken |= {"now", "elapsed", "inf", "pi", "trace", "choice"}
    return f"{name}_value" if name in taken or keyword.iskeyword(name) else name
