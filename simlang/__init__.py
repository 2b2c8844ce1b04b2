"""A small language for stochastic simulation.

>>> import simlang
>>> model = simlang.parse("output roll = discrete_uniform(1, 6)")
>>> round(model.run(replications=100_000)["roll"].mean, 1)
3.5
"""

import importlib
from typing import TYPE_CHECKING, Any

from simlang.common.diagnostics import SimlangError, SimlangWarning
from simlang.common.display import Displayed as _Displayed
from simlang.common.display import Renderer as _Renderer
from simlang.common.version import __version__

if TYPE_CHECKING:
    from simlang import analysis
    from simlang.analysis.comparison import Comparison
    from simlang.analysis.selection import Selection
    from simlang.analysis.transient import Warmup
    from simlang.api.model import Model, load, parse
    from simlang.api.studies import compare, select, sweep, warmup
    from simlang.fitting.api import fit
    from simlang.fitting.results import FitResult
    from simlang.study.methods.results import Metric, Results
    from simlang.study.methods.series import Series
    from simlang.study.methods.sweep import Sweep

# These are imported at first use, so that the command line and worker processes start quickly.
_HOMES = {
    "Model": "api.model",
    "load": "api.model",
    "parse": "api.model",
    "Metric": "study.methods.results",
    "Results": "study.methods.results",
    "compare": "api.studies",
    "select": "api.studies",
    "sweep": "api.studies",
    "warmup": "api.studies",
    "fit": "fitting.api",
    "FitResult": "fitting.results",
    "Comparison": "analysis.comparison",
    "Selection": "analysis.selection",
    "Warmup": "analysis.transient",
    "Sweep": "study.methods.sweep",
    "Series": "study.methods.series",
    "load_ipython_extension": "api.magic",
}

__all__ = [
    "Comparison",
    "FitResult",
    "Metric",
    "Model",
    "Results",
    "Selection",
    "Series",
    "SimlangError",
    "SimlangWarning",
    "Sweep",
    "Warmup",
    "__version__",
    "analysis",
    "compare",
    "fit",
    "load",
    "parse",
    "select",
    "sweep",
    "warmup",
]


def _renderer() -> _Renderer:
    from simlang.api import rendering

    return rendering


_Displayed._renderer = _renderer


def __getattr__(name: str) -> Any:
    if name == "analysis":
        return importlib.import_module("simlang.analysis")
    if name not in _HOMES:
        raise AttributeError(f"module 'simlang' has no attribute {name!r}")
    return getattr(importlib.import_module(f"simlang.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
