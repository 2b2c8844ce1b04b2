"""What a run's lists stand for, so that a run that outgrows its memory can say what grew."""

from collections import defaultdict

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.lower.linking import build
from simlang.compiler.lower.linking.linker import Linker
from simlang.portable.runtime.memory import CALENDAR_STORE, MemoryStore

POLL = build.do("poll_memory")
_CALENDAR = (Symbol.run("arguments"), *map(Symbol.library, ("slot_states", "ticket_slots")))
_PROCESSES = tuple(map(Symbol.library, ("processes", "claims", "watches", "subscriptions")))


def poll_if_growing(linker: Linker, *code: ir.Frozen) -> list[core.Stmt]:
    """For each turn of a loop over this code. The calendar polls for itself."""
    effects = linker.effects.of(*code)
    return [POLL] if effects.resizes or effects.resized else []


def describe_stores(linker: Linker) -> tuple[MemoryStore, ...]:
    owned: defaultdict[str, list[Symbol]] = defaultdict(list)
    for table in sorted(name for name, kind in linker.variables.items() if kind.item):
        owned[table.owner].append(table)
    lists = {name for names in owned.values() for name in names}

    def present(*names: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for name in names if name in lists))

    stores = [
        MemoryStore(
            "the calendar holds {} pending events",
            "check that events do not multiply: each one should schedule only its own successors",
            -1,
            (CALENDAR_STORE, *present(*_CALENDAR)),
        )
    ]
    queues = [
        Symbol.part(variable.name, "queue")
        for variable in linker.model.variables
        if variable.resource
    ]
    for owner in (*linker.model.variables, *linker.model.routines):
        name, at = owner.name, linker.place(owner.place)
        if isinstance(owner, ir.Routine) and owner.kind == "process":
            cause = f"{{}} `{name}` processes are alive at once"
            remedy = "they start faster than they end: check the load, and that each one can finish"
            stores.append(
                MemoryStore(
                    cause, remedy, at, present(Symbol.part(name, "frames"), *_PROCESSES, *queues)
                )
            )
        elif variables := present(Symbol.part(name, "items"), *owned[name]):
            grows = isinstance(owner, ir.Variable) and owner.type.item is not None
            remedy = (
                "check that it is emptied as fast as it fills" if grows else "use a smaller shape"
            )
            stores.append(MemoryStore(f"`{name}` holds {{}} elements", remedy, at, variables))
    counted = {name for store in stores for name in store.variables}
    for table in sorted(table for table in lists if table not in counted):
        cause = f"simlang's table `{table.role}` holds {{}} elements"
        stores.append(MemoryStore(cause, "use smaller shapes and lists", -1, (table,)))
    return tuple(stores)
