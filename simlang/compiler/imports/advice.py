"""Rewording what the checker says of a linked model, for the file that each message is about."""

import re
from dataclasses import replace

from simlang.common.diagnostics import Diagnostic
from simlang.compiler.imports.instances import Definition, Instance
from simlang.compiler.imports.renaming import how_to_import
from simlang.portable.runtime.places import Place, closest_name, import_chain

# What the checker says of a name that means no declaration.
_UNDECLARED = re.compile(
    "^unknown |is not declared|is not a metric|may have no value|never (read|used)"
)
_MOST_COMPARISONS = 200_000  # Of names, for all the suggestions in one model.


class Adviser:
    """Knows which file each place is in, and which files declare each word."""

    def __init__(self, instances: list[Instance]) -> None:
        self._instances = {instance.imported_at: instance for instance in instances}
        self._homes: dict[str, list[Definition]] = {}
        for instance in reversed(instances):
            for each in instance.own:
                self._homes.setdefault(each.word, []).append(each)
        self._comparisons = _MOST_COMPARISONS

    def reworded(self, found: Diagnostic) -> Diagnostic | None:
        """None if it only follows from a faulty import."""
        place = found.place
        if place is None or (instance := self._instances.get(place.imported_at)) is None:
            return found
        message, *notes = (_as_written(text, instance) for text in (found.message, *found.notes))
        word = place.text[place.column - 1 :][: place.width]
        if f"`{word}`" in message and word not in instance.visible and _UNDECLARED.search(message):
            if instance.lacks_names:
                return None
            if advice := self._advice(word, place, is_unknown=message.startswith("unknown ")):
                notes = [advice]
        return replace(found, message=message, notes=tuple(notes))

    def _advice(self, word: str, place: Place, is_unknown: bool) -> str | None:
        instance = self._instances[place.imported_at]
        homes = [each for each in self._homes.get(word, ()) if each.kind != "unreadable"]
        for each in reversed(homes):
            alias = each.owner.alias
            if alias and alias in instance.visible.get(alias.word, ()):
                return (
                    f"for the one that {each.owner.path.name} declares, write `{alias.word}.{word}`"
                )
        importers = [self._instances[at.imported_at] for at in import_chain(place)]
        for each in homes:
            if each.owner in importers:
                remedy = "make it a param here, or move it to a file that both import"
                return f"this file cannot see the one in {each.owner.path.name}: {remedy}"
            if each.owner.alias is None:
                remedy = how_to_import(each.enum or each, instance)
                return f"for the one that {each.owner.path.name} declares, {remedy}"
        # The checker compared it with full names, which may be too long to seem close.
        self._comparisons -= len(instance.visible)
        if is_unknown and instance.alias and self._comparisons > 0 and len(word) <= 100:
            close = closest_name(word, instance.visible)
            return close and f"did you mean `{close}`?"
        return None


def _as_written(text: str, instance: Instance) -> str:
    """Within its own file, `belt.ride` is `ride`."""
    qualified = next(iter(instance.qualified.values()), "")
    prefix = instance.prefix or qualified[: qualified.find(".") + 1]
    if not prefix:
        return text
    pieces = text.split("`")
    pieces[1::2] = [re.sub(rf"(?<![\w.]){re.escape(prefix)}", "", code) for code in pieces[1::2]]
    return "`".join(pieces)
