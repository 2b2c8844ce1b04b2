"""The metrics that a name or a pattern stands for, in `report` and in `--metric`."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence

from simlang.portable.runtime.outline import MetricColumn, ModelOutline

QUOTED_LABEL = r"""(["'])(.*?)\1\s*(?=[],])"""


def without_spaces(text: str) -> str:
    return "".join(text.split())


def without_case(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def without_either(text: str) -> str:
    return without_spaces(without_case(text))


def matches_wildcards(text: str, pieces: Sequence[str]) -> bool:
    """Whether the text is these pieces in order, with any text between them."""
    position = len(pieces[0])
    if not text.startswith(pieces[0]):
        return False
    for piece in pieces[1:-1]:
        position = text.find(piece, position)
        if position < 0:
            return False
        position += len(piece)
    return text.endswith(pieces[-1], position)


class MetricIndex:
    """Finds metrics among a model's columns. `enums` may qualify a label, as in `Unit.barnet`.

    A label may hold any character, so a name is never taken apart. It is compared with every way
    of naming each metric.
    """

    def __init__(self, columns: Iterable[MetricColumn] = (), enums: Sequence[str] = ()) -> None:
        self.columns = {column.name: column for column in columns}
        self.enums = enums
        self._tables: dict[Callable[[str], str], dict[str, list[str]]] = {}

    def find(self, pattern: str) -> list[str]:
        """The names that it stands for, in the model's order. The strictest reading wins."""
        if pattern in self.columns:
            return [pattern]
        spellings = self._spellings(pattern)
        for fold in (str, without_case, without_spaces, without_either):
            for spelling in map(fold, spellings):
                if found := self.aliases(fold).get(spelling):
                    return list(dict.fromkeys(found))
        for fold in (str, without_either) if "*" in pattern else ():
            for spelling in map(fold, spellings):
                if found := self._with_wildcards(spelling, self.aliases(fold)):
                    return found
        return []

    def _spellings(self, pattern: str) -> list[str]:
        """As it is written, then without quotes around labels, and then without their enums."""
        found = [pattern, re.sub(rf"(?<=[\[,])\s*{QUOTED_LABEL}", r"\2", pattern)]
        if self.enums:
            enums = "|".join(map(re.escape, self.enums))
            qualifier = rf"(?<=[\[,])\s*(?:{enums})(?:\.|\[(.*?)\](?=\s*[],]))"
            found.append(re.sub(qualifier, r"\1", found[1]))
        return list(dict.fromkeys(found))

    def _with_wildcards(self, pattern: str, aliases: dict[str, list[str]]) -> list[str]:
        pieces = pattern.split("*")
        found = {n for alias in aliases if matches_wildcards(alias, pieces) for n in aliases[alias]}
        # `delay[*]` would otherwise also fit `delay[0].bin[3]`.
        bins = not pattern.endswith("]") or "bin" in pattern
        return [
            n for n, c in self.columns.items() if n in found and (bins or c.field.kind != "bin")
        ]

    def aliases(self, fold: Callable[[str], str] = str) -> dict[str, list[str]]:
        """Every text that names metrics without a `*`, with the names of those metrics."""
        if fold not in self._tables:
            table = self._tables[fold] = {}
            with_headlines = {c.declaration for c in self.columns.values() if c.headline}
            for name, column in self.columns.items():
                leads = column.headline or column.declaration not in with_headlines
                for alias in metric_aliases(column, leads):
                    table.setdefault(fold(alias), []).append(name)
        return self._tables[fold]


def metric_aliases(column: MetricColumn, leads: bool) -> Iterator[str]:
    """The texts that stand for a metric. If it `leads`, so does a resource's or process's name."""
    declaration, labels, field = column.declaration, column.labels, column.field.name
    subjects = [declaration]
    for count in range(1, len(labels) + 1):
        subjects.append(f"{declaration}[{','.join(labels[:count])}]")
    if '"' in subjects[-1]:
        subjects += [re.sub(QUOTED_LABEL, r"\2", subject) for subject in subjects]
    for subject in subjects:
        name = f"{subject}.{field}" if field else subject
        yield from (name, f"{subject}.bin" if column.field.kind == "bin" else f"{name}.mean")
        if column.automatic and leads:
            yield subject
    if column.headline:  # The name of an imported instance stands for its headlines.
        yield from (declaration[:i] for i, c in enumerate(declaration) if c == ".")


def metric_index(outline: ModelOutline, columns: Iterable[MetricColumn]) -> MetricIndex:
    return MetricIndex(columns, [enum.name for enum in outline.enums])


def reported_metrics(outline: ModelOutline, columns: Iterable[MetricColumn]) -> list[str]:
    """The metrics that the model's `report` picks, in its order."""
    index = metric_index(outline, columns if outline.report else ())
    return list(dict.fromkeys(name for pattern in outline.report for name in index.find(pattern)))
