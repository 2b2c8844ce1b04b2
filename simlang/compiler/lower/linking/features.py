"""Which parts of the library's machinery a model needs. `_uses(...)` asks for one."""

from simlang.compiler import ir
from simlang.compiler.ir.code import is_infinite
from simlang.compiler.ir.effects import EffectAnalysis
from simlang.compiler.ir.features import Feature
from simlang.compiler.lower.linking.linearity import is_straight


def tracked_events(model: ir.Model) -> tuple[set[str], set[str]]:
    """The events that `cancel` or `pending` names, and those whose tickets are kept."""
    sought, dropped, kept = set(), set(), set()
    for node in ir.walk(model):
        if isinstance(node, ir.Op) and node.name in ("cancel_event", "event_pending"):
            sought.add(ir.text_of(node.args[0]))
        elif isinstance(node, ir.Do):
            dropped.add(id(ir.result_of(node.value)))
        elif isinstance(node, ir.Schedule) and id(node) not in dropped:
            kept.add(node.event)
    return sought, kept


def features_of(model: ir.Model, effects: EffectAnalysis) -> set[Feature]:
    resources = [variable.resource for variable in model.variables if variable.resource]
    processes = {routine.name for routine in model.routines if routine.kind == "process"}
    operations = [node for node in ir.walk(model) if isinstance(node, ir.Op)]
    names = {operation.name for operation in operations}
    waits = [operation for operation in operations if operation.name in ("acquire", "wait_until")]
    priorities = [wait.args[2] for wait in waits if wait.name == "acquire"]
    preemption = any(resource.preempt != "no" for resource in resources)
    flow = any(variable.bounds for variable in model.variables)
    found: dict[Feature, bool] = {
        "time step": model.time_step is not None,
        "flow": flow,
        "straight flow": flow and is_straight(model),
        "derivatives of time": "clock" in effects.of(*model.derivatives).actions,
        "processes": bool(processes),
        "resources": bool(resources),
        "preemption": preemption,
        "priorities": preemption or any(getattr(p, "value", None) != 0 for p in priorities),
        "queue limits": any(v.type.has_queue_limit for v in model.variables),
        "capacity changes": "resource_set_capacity" in names,
        "timeouts": not all(is_infinite(wait.args[-1]) for wait in waits),
        "conditions": "wait_until" in names,
        "interrupts": "interrupt" in names,
        "process tickets": any(processes & events for events in tracked_events(model)),
    }
    return {feature for feature, is_used in found.items() if is_used}
