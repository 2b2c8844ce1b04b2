"""Checking what describes the experiment: settings, stopping rules, scenarios and expectations."""

from dataclasses import replace
from typing import Any

from simlang.compiler import ir
from simlang.compiler.check.code import classes, conversions
from simlang.compiler.check.code.conversions import convert, test, typed, whole
from simlang.compiler.check.code.expressions import Checker
from simlang.compiler.check.declarations import params, signatures
from simlang.compiler.check.scopes.namespace import Namespace
from simlang.compiler.check.scopes.problems import a_kind, problem, require_valid
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.classes import label_of
from simlang.compiler.ir.entities import ENTITIES, metrics_of
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT, Type
from simlang.portable.runtime.places import did_you_mean, name_list

_STATISTICS = ("tally", "timeavg", "counter", "output", *ENTITIES)


def setting(body: Body, node: tree.Setting) -> ir.Expr:
    if node.kind == "when":
        return test(body, node.value)
    value = body.expr(node.value)
    if node.kind in ("at", "warmup", "time_step"):
        return convert(value, FLOAT, "a time")
    what = {"after": "the count", "seed": "the seed"}.get(node.kind, "the number of replications")
    return whole(value, what)


def stop(body: Body, node: tree.Setting) -> ir.Stop:
    if node.event:
        body.scope.event_parameters(node.event)
    kind: Any = node.kind
    event = node.event.id if node.event else ""
    return ir.Stop(place=node.place, kind=kind, value=setting(body, node), event=event)


def scenario(scope: Namespace, node: tree.Scenario) -> ir.Scenario:
    body = Checker(scope, "param")
    values: dict[str, ir.Param] = {}
    sources, expects = [], []
    seen: set[str] = set()

    def claim(name: tree.Name, wanted: str) -> None:
        if (kind := scope.known_kind(name)) != wanted:
            general = f"declare `{wanted} {name.id} = ...` first"
            remedy = scope.suggest(name.id, scope.names_of(wanted), general)
            if kind == "random":
                remedy = f"write `random {name.id} = ...`"
            elif kind == "state":
                remedy = "start it from a param, and set that param"
            cause = f"`{name.id}` is {a_kind(str(kind))}, not a {wanted}"
            raise problem(name.place, cause if kind else f"unknown {wanted} `{name.id}`", remedy)
        if name.id in seen:
            raise problem(name.place, f"this scenario sets `{name.id}` twice", "remove one")
        seen.add(name.id)

    for number, (target, value) in enumerate(node.params):
        with body.recovering():
            name = tree.root(target)
            if not isinstance(name, tree.Name):
                remedy = "write `PARAM = VALUE`, or set a part as in `crew[0].size = 3`"
                raise problem(target.place, "a scenario can only set a param", remedy)
            if target is name:
                claim(name, "param")
                checked = params.new_value(scope, name, value)
            else:
                seen.discard(name.id)  # A part may be set on top of earlier lines.
                claim(name, "param")
                before = values[name.id].value if name.id in values else None
                checked = params.new_part(scope, target, value, before, number)
            values[name.id] = ir.Param(place=name.place, name=name.id, value=checked)
    for source in node.sources:
        with body.recovering():
            claim(source.name, "random")
            sources.append(_replacement(scope, source))
    for expectation in node.expects:
        with body.recovering():
            expects.append(expect(scope, body, expectation))
    scope.problems += body.problems
    return ir.Scenario(
        place=node.name.place,
        name=node.name.id,
        params=tuple(values.values()),
        sources=tuple(sources),
        expects=tuple(expects),
    )


def _replacement(scope: Namespace, node: tree.Routine) -> ir.Routine:
    original = scope.declaration(node.name, tree.Routine)
    routine = signatures.check_routine(scope, node)
    wanted = [parameter.type for parameter in signatures.parameters_of(scope, node.name)]
    if [p.type for p in routine.parameters] != wanted or len(node.shape) != len(original.shape):
        cause = f"a replacement for `{node.name.id}` needs the same shape and arguments"
        remedy = f"copy them from line {original.name.place.line}"
        raise problem(node.name.place, cause, remedy)
    return routine


def expect(scope: Namespace, body: Body, node: tree.Expect) -> ir.Expect:
    value = typed(body, node.value, FLOAT, "the expected value")
    within = typed(body, node.within, FLOAT, "the tolerance") if node.within else None
    name, path, indices = _metric(scope, body, node.metric)
    if node.operator not in ("==", "<", "<=", ">", ">="):
        remedy = "use `==`, `<`, `<=`, `>` or `>=`"
        raise problem(node.place, f"`expect` cannot test `{node.operator}`", remedy)
    if within and node.operator != "==":
        raise problem(within.place, "`within` goes only with `==`", "add it to the bound instead")
    require_valid(value, *indices, *([within] if within else []))
    operator: Any = node.operator
    return ir.Expect(
        place=node.place,
        name=name,
        indices=tuple(indices),
        field=".".join(path).removesuffix("mean").rstrip("."),
        operator=operator,
        value=value,
        within=within,
    )


def _metric(scope: Namespace, body: Body, node: tree.Expr) -> tuple[str, list[str], list[ir.Expr]]:
    """A metric's declaration, the fields after it, and its indices, a bin's being the last."""
    steps: list[tuple[tree.Name | None, tree.Expr]] = []  # Each is a field's name, or an index.
    while isinstance(node, tree.Attribute | tree.Subscript):
        if isinstance(node, tree.Attribute):
            steps.insert(0, (node.name, node))
        else:
            steps[:0] = [(None, index) for index in node.indices]
        node = node.base
    if not isinstance(node, tree.Name):
        remedy = "declare the expression as an `output`, and name that here"
        raise problem(node.place, "`expect` takes the name of a metric", remedy)
    kind, path, indices = _reported_type(scope, node), list[str](), list[ir.Expr]()
    is_split = False  # Whether a class may follow.
    for field, index in steps:
        text = ".".join([node.id, *path])
        splits, is_split = is_split, False
        if field and field.id == "any" and kind.kind == "shape" and kind.element.kind == "resource":
            kind, path = replace(kind.element, kind="pool"), [*path, "any"]
        elif not field and splits:
            path[-1] += f"[{_class_label(body, index)}]"
        elif field and kind.kind != "shape":
            known = metrics_of(kind)
            if field.id not in known:
                remedy = f"it has {name_list(known)}" if known else f"write `{text}` alone"
                cause = f"`{text}` has no metric `{field.id}`"
                raise problem(field.place, cause, did_you_mean(field.id, known, remedy))
            kind, path, is_split = known[field.id].type, [*path, field.id], known[field.id].by_class
        elif not field and kind.kind in ("shape", "bins"):
            indices.append(conversions.index(body.expr(index), kind.enum))
            kind = kind.element
        else:
            remedy = "give one index for each dimension of its shape"
            raise problem(node.place, f"`{text}` has the wrong number of indices", remedy)
    if kind.kind in ("shape", "bins"):
        text = ".".join([node.id, *path])
        raise problem(node.place, f"`{text}` needs an index", "each element is a metric of its own")
    if kind.kind in ENTITIES:
        remedy = f"name one of its metrics: {name_list(metrics_of(kind), 'or')}"
        raise problem(node.place, f"`{node.id}` is a {kind.kind}, not a metric", remedy)
    return node.id, path, indices


def _class_label(body: Body, index: tree.Expr) -> str:
    member, enums = classes.member(body, index), body.scope.class_enums()
    for enum in enums:
        is_of_it = member.type.enum and member.type.enum.name == enum.name
        if is_of_it and isinstance(member, ir.Const) and 0 <= int(member.value) < len(enum.members):
            return label_of(enum, enum.members[int(member.value)], enums)
    remedy = f"name a member of {name_list((enum.name for enum in enums), 'or')}"
    raise problem(index.place, "this is not one of the classes", remedy)


def _reported_type(scope: Namespace, name: tree.Name) -> Type:
    if (kind := scope.known_kind(name)) not in _STATISTICS:
        known = scope.names_of(*_STATISTICS)
        remedy = scope.suggest(name.id, known, f"the metrics are {name_list(known)}")
        if kind:
            remedy = f"report it with `output final_{name.id} = {name.id}`"
        raise problem(name.place, f"`{name.id}` is not a metric", remedy)
    return scope.read(name).type
