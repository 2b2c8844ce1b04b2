"""What every result can do in a notebook."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar, Protocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Renderer(Protocol):
    def as_html(self, result: "Displayed") -> str: ...

    def as_figure(self, result: "Displayed", metric: str | Sequence[str]) -> "Figure": ...


class Displayed:
    """Results are made in an earlier stage than their plots, so `simlang` supplies the renderer."""

    _renderer: ClassVar[Callable[[], Renderer]]

    def _repr_html_(self) -> str:
        return Displayed._renderer().as_html(self)

    def plot(self, metric: str | Sequence[str] = ()) -> "Figure":
        """The plots of its report, as one Matplotlib figure. `metric` chooses among several."""
        return Displayed._renderer().as_figure(self, metric)
