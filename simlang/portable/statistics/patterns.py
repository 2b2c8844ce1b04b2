"""The metrics that a name or a pattern stands for, in `report` and in `--metric`."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from simlang.portable.runtime.outline import MetricColumn, ModelOutline

QUOTED_LABEL = r"""(["'])(.*?)\1\s*(?=[],])"""


def without_spaces(text: str) -> str:
    return "".join(text.split())


def without_case(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def without_either(text: str) -> str:
    return without_spaces(without_case(text))


def fits_pieces(text: str, pieces: Sequence[str]) -> bool:
    """Whether the text is these pieces in order, with any text between them."""
    if len(pieces) == 1:
        return text == pieces[0]
    if not text.endswith(pieces[-1]) or not text.startswith(pieces[0]):
        return False
    position = len(pieces[0])
    for piece in pieces[1:-1]:
        position = text.find(piece, position)
        if position < 0:
            return False
        position += len(piece)
    return text.endswith(pieces[-1], position)


class MetricIndex:
    """Finds metrics among a model's columns. `enums` may qualify a label, as in `Unit.barnet`.

    A label may hold any character, so a name is never taken apart. It is compared with each way
    of naming a metric: a subject, such as `ward[2]` or `ward`, and then an ending, such as `.wait`.
    """

    def __init__(self, columns: Iterable[MetricColumn] = (), enums: Sequence[str] = ()) -> None:
        self.columns = {column.name: column for column in columns}
        self.enums = enums

    def find(self, pattern: str) -> list[str]:
        """The names that it stands for, in the model's order. The strictest reading wins."""
        if pattern in self.columns:
            return [pattern]
        spellings = self._spellings(pattern)
        for fold in (str, without_case, without_spaces, without_either):
            for spelling in map(fold, spellings):
                # Any metric may be called by its mean, as that is what a table shows of it.
                for text in dict.fromkeys([spelling, spelling.removesuffix(".mean")]):
                    if found := self._fitting([text], fold):
                        return found
        for fold in (str, without_either) if "*" in pattern else ():
            for spelling in map(fold, spellings):
                if found := self._fitting(spelling.split("*"), fold):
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

    def _fitting(self, pieces: Sequence[str], fold: Callable[[str], str]) -> list[str]:
        found, head, pattern = set(), pieces[0], "*".join(pieces)
        fold = functools.cache(fold)
        for subject, columns in self.subjects.items():
            subject = fold(subject)
            if not (head.startswith(subject) or (pieces[1:] and subject.startswith(head))):
                continue
            for column in columns:
                endings = self._endings(column, pattern)
                if any(fits_pieces(subject + fold(ending), pieces) for ending in endings):
                    found.add(column.name)
        for instance, columns in self._instances.items():
            found.update(c.name for c in columns if fits_pieces(fold(instance), pieces))
        return [name for name in self.columns if name in found] if found else []

    def _endings(self, column: MetricColumn, pattern: str) -> list[str]:
        """What may follow a subject in this pattern, if it is to stand for the column."""
        ending = column.name[len(column.element) :]
        endings = [ending]
        if column.field.kind == "bin":  # `delay[*]` is not meant to fit `delay[0].bin[3]`.
            is_meant = "bin" in pattern or not pattern.endswith("]")
            endings = [ending, ending.rpartition("[")[0]] if is_meant else []
        if pattern.endswith((".mean", ".*")) and f"{column.name}.min" in self.columns:
            endings.append(f"{ending}.mean")
        if column.automatic and (column.headline or column.declaration not in self._with_headlines):
            endings += ["", ".any"] if ending.startswith(".any.") else [""]
        return endings

    @functools.cached_property
    def subjects(self) -> dict[str, list[MetricColumn]]:
        """The metrics of each declaration, of each row of a shape, and of each element."""
        subjects: dict[str, list[MetricColumn]] = {}
        for _, group in itertools.groupby(self.columns.values(), lambda column: column.element):
            columns = list(group)
            name, labels = columns[0].declaration, columns[0].labels
            texts = [f"{name}[{','.join(labels[: i + 1])}]" for i in range(len(labels))]
            texts += [re.sub(QUOTED_LABEL, r"\2", text) for text in texts if '"' in text]
            for text in (name, *texts):
                subjects.setdefault(text, []).extend(columns)
        return subjects

    @functools.cached_property
    def _with_headlines(self) -> set[str]:
        return {column.declaration for column in self.columns.values() if column.headline}

    @functools.cached_property
    def _instances(self) -> dict[str, list[MetricColumn]]:
        """The headlines of each imported instance."""
        instances: dict[str, list[MetricColumn]] = {}
        for name in self._with_headlines:
            for end in (i for i, mark in enumerate(name) if mark == "."):
                headlines = (column for column in self.subjects[name] if column.headline)
                instances.setdefault(name[:end], []).extend(headlines)
        return instances


def metric_index(outline: ModelOutline, columns: Iterable[MetricColumn]) -> MetricIndex:
    return MetricIndex(columns, [enum.name for enum in outline.enums])


def reported_metrics(outline: ModelOutline, columns: Iterable[MetricColumn]) -> list[str]:
    """The metrics that the model's `report` picks, in its order."""
    index = metric_index(outline, columns if outline.report else ())
    return list(dict.fromkeys(name for pattern in outline.report for name in index.find(pattern)))
