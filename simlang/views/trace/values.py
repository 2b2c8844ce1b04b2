"""What the interpreter holds, in the model's terms."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from simlang.compiler import ir
from simlang.compiler.types import DISTRIBUTION, NO_MEMBER, EnumTag, Type
from simlang.portable.runtime.distribution_forms import call_template, distribution_parameters
from simlang.views.trace.rows import Distribution, Excerpt, Member, Record, Ticket, Value


def _in_rank_order(heap: Sequence[dict[str, Any]]) -> Iterator[Any]:
    frontier = [(heap[0]["rank"], heap[0]["order"], 0)] if heap else []
    while frontier:
        _, _, i = heapq.heappop(frontier)
        yield heap[i]["value"]
        for child in range(2 * i + 1, min(2 * i + 3, len(heap))):
            heapq.heappush(frontier, (heap[child]["rank"], heap[child]["order"], child))


class Values:
    """Copies values for a row, with no more than `most` items of a list.

    In rows that are `for_programs`, a member of an enum that is written out stays a number.
    """

    def __init__(
        self, model: ir.Model, most: int, ticket: Callable[[int], Ticket], for_programs: bool
    ) -> None:
        self._most, self._ticket = most, ticket
        self._records = {record.name: record for record in model.records}
        self._members = {e.name: e.members for e in model.enums if e.from_file or not for_programs}

    def of(self, value: Any, kind: Type) -> Value:
        if kind.is_container:
            items = islice(_in_rank_order(value) if kind.kind == "heap" else value, self._most)
            return Excerpt([self.of(item, kind.element) for item in items], len(value))
        if kind.kind == "record":
            fields = self._records[kind.name].fields
            return Record(kind.name, {f.name: self.of(value[f.name], f.type) for f in fields})
        if kind == DISTRIBUTION:
            return Distribution(
                call_template(int(value["form"]))[0], distribution_parameters(value)
            )
        if kind.enum:
            return self._member(value, kind.enum)
        plain: Value = self._ticket(value) if kind.kind == "ticket" else value
        return plain

    def _member(self, value: int, enum: EnumTag) -> Member | int:
        if value == NO_MEMBER and (enum.from_file or enum.may_be_none):
            return Member(None)
        members = self._members.get(enum.name, ())
        return Member(members[value]) if 0 <= value < len(members) else value
