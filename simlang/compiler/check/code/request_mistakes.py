"""Requests as they are written in other tools, each with what to write here."""

from simlang.compiler import ir
from simlang.compiler.check.scopes.problems import problem
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.syntax import tree


def _text(node: tree.Expr) -> str:
    return ir.source_of(node.place)


def _is_resource(body: Body, node: tree.Expr) -> bool:
    """Whether it is a resource's name, with or without indices."""
    while isinstance(node, tree.Subscript):
        node = node.base
    if not isinstance(node, tree.Name) or node.id in body.slots:
        return False
    return body.scope.kind_of(node.id) == "resource"


def refuse_other_forms(body: Body, node: tree.Expr) -> None:
    """Several resources, or a choice among them, in the place of one item."""
    choice = "declare them as one shape, `resource R[2]`, and write `with R.any() as i:`"
    match node:
        case tree.Operation(operator="or"):
            raise problem(node.place, "`or` cannot choose between resources", choice)
        case tree.Operation(operator="and", operands=parts) | tree.ListDisplay(items=parts):
            remedy = f"write `with {', '.join(map(_text, parts)) or 'a, b'}:`"
            raise problem(node.place, "the items of a joint request have commas between", remedy)
        case tree.Call(callee=tree.Name(id="any" | "min" | "max"), arguments=[first, *_]):
            if _is_resource(body, first.value) and isinstance(first.value, tree.Name):
                shape = _text(first.value)
                remedy = f"write `with {shape}.any() as i:`; its `key=lambda i: ...` picks the best"
                raise problem(node.place, "a choice among resources is made with `.any`", remedy)
        case tree.Call(callee=tree.Attribute(name=tree.Name(id="get" | "put" | "take" as word))):
            cause = f"`{word}` waits by itself, and leaves nothing for `with` to give back"
            raise problem(node.place, cause, f"write `{_text(node)}` without `with`")
        case tree.Call(callee=tree.Attribute(base=tree.Name() as base, name=tree.Name(id="any"))):
            if _is_resource(body, base) and body.expr(base).type.kind == "resource":
                remedy = f"write `with {_text(base)}:`, which takes any of its units"
                raise problem(node.place, f"`{_text(base)}` has no elements to choose from", remedy)


def refuse_other_choices(body: Body, node: tree.Expr) -> None:
    """What `among` is given in the place of a list of indices."""
    cause = "`among` is a list of indices"
    match node:
        case tree.Lambda(parameters=[index]):
            remedy = f"write `among=[{index.id} for {index.id} in range(N) if {_text(node.value)}]`"
            raise problem(node.place, cause, f"{remedy}, where N is the number of elements")
        case tree.Tuple():
            raise problem(node.place, cause, f"write `among=[{', '.join(map(_text, node.items))}]`")
        case tree.Literal():
            raise problem(node.place, cause, "put them in square brackets, as in `among=[0, 2]`")
        case tree.Name() if _is_resource(body, node):
            raise problem(node.place, cause, "leave it out, and any element will do")
        case tree.ListDisplay(items=[tree.Subscript() as first, *_]) if _is_resource(body, first):
            indices = (x.indices[-1] for x in node.items if isinstance(x, tree.Subscript))
            raise problem(node.place, cause, f"write `among=[{', '.join(map(_text, indices))}]`")


def refuse_element_as_resource(body: Body, function: tree.Expr, shape: str) -> None:
    """A key or a rule that takes its argument for the resource, or a list in the place of one."""
    kind = body.scope.kind_of(function.id) if isinstance(function, tree.Name) else None
    if kind in ("state", "param") and body.expr(function).type.is_sequence:
        remedy = f"write `key=lambda i: {_text(function)}[i]`"
        raise problem(function.place, "a key is a `lambda` or the name of a `def`", remedy)
    if not isinstance(function, tree.Lambda):
        return
    for node in tree.walk(function.value):
        match node:
            case tree.Attribute(base=tree.Name(id=name)) if name in (
                x.id for x in function.parameters
            ):
                remedy = f"write `{shape}[{name}].{node.name.id}`"
                raise problem(node.place, f"`{name}` is the element's index", remedy)


def refuse_early_uses(node: tree.With) -> None:
    """All the items are worked out before any is served, so none can use another's element."""
    named: set[str] = set()
    for item in node.items:
        parts = list(tree.walk(item.request))
        own = {x.id for part in parts if isinstance(part, tree.Lambda) for x in part.parameters}
        own.update(
            name.id
            for part in parts
            if isinstance(part, tree.Clause)
            for name in tree.walk(part.variable)
            if isinstance(name, tree.Name)
        )
        words = {
            id(part.name) for part in parts if isinstance(part, tree.Attribute | tree.Argument)
        }
        for name in (x for x in parts if isinstance(x, tree.Name) and id(x) not in words):
            if name.id in named - own:
                cause = f"`{name.id}` is not chosen until the whole request is served"
                raise problem(
                    name.place, cause, "ask for this in a second `with`, inside the first"
                )
        if item.target and item.target.id in named:
            cause = f"`{item.target.id}` already names an element of this request"
            raise problem(item.target.place, cause, "give this one another name")
        named.update([item.target.id] if item.target else [])
