"""The arguments of `data`, `table` and `names`, which say what to read before the model runs."""

from dataclasses import dataclass, field

from simlang.compiler.check.scopes.problems import problem
from simlang.compiler.syntax import tree
from simlang.portable.runtime.places import Place, did_you_mean, name_list

_NUMBERED = ("column", "frequency", "header", "key")  # The options that may be whole numbers.


@dataclass
class DataArguments:
    """What a call names. `columns` is `key=` for `table`, and `column=` for `names`."""

    files: list[str]
    options: dict[str, str | int] = field(default_factory=dict)
    columns: list[str | int] = field(default_factory=list)
    default: tree.Expr | None = None
    places: dict[str, Place] = field(default_factory=dict)  # Of the arguments' names.


def word_of(node: tree.Call) -> str:
    return getattr(node.callee, "id", "")


def data_arguments(node: tree.Call) -> DataArguments:
    from simlang.datafiles.options import READING_OPTIONS

    word = word_of(node)
    form = f'the form is `{word}("FILE", column="NAME")`'
    if not node.arguments or node.arguments[0].name:
        raise problem(node.place, f"`{word}` needs the name of a file first", form)
    known = [name for name in READING_OPTIONS if word == "data" or name != "frequency"]
    known += ["key", "default"] if word == "table" else []
    found = DataArguments([])
    for argument in node.arguments[1:]:
        name, value = argument.name, argument.value
        if not name:
            raise problem(value.place, f"this argument of `{word}` needs its name", form)
        if word != "data" and name.id == "frequency":
            if getattr(value, "value", None) == "none":
                continue
            remedy = "remove this, and read the frequencies as a field of a record"
            raise problem(name.place, f"`{word}` reads each row once", remedy)
        if name.id not in known:
            remedy = did_you_mean(name.id, known, f"it takes {name_list(known)}")
            raise problem(name.place, f"`{word}` has no argument `{name.id}`", remedy)
        if found.places.setdefault(name.id, name.place) is not name.place:
            raise problem(name.place, f"`{name.id}` is given twice", "remove one")
        if name.id == "default":
            found.default = value
        elif (word, name.id) in (("table", "key"), ("names", "column")):
            found.columns = [_literal(word, item, or_number=True) for item in _items(value)]
        else:
            found.options[name.id] = _literal(word, value, name.id in _NUMBERED)
    files = node.arguments[0].value
    found.files = [_path(node, item) for item in ([files] if word == "data" else _items(files))]
    return found


def _items(node: tree.Expr) -> list[tree.Expr]:
    if not isinstance(node, tree.ListDisplay | tree.Tuple):
        return [node]
    if not node.items:
        raise problem(node.place, "this list is empty", "give one name at least, in quotes")
    seen = set()
    for item in node.items:
        if isinstance(item, tree.Literal):
            if item.value in seen:
                raise problem(item.place, f"`{item.value}` is listed twice", "remove one")
            seen.add(item.value)
    return node.items


def _path(call: tree.Call, node: tree.Expr) -> str:
    name = str(_literal(word_of(call), node, or_number=False))
    if name.replace("\\", "/").startswith("//"):
        raise problem(call.place, "a model cannot read from the network", "copy the file beside it")
    if "\t" in name or "\n" in name:
        cause = "a backslash in this path makes a tab or a line break"
        raise problem(call.place, cause, "write `/` between folders, which works on every system")
    return name


def _literal(word: str, node: tree.Expr, or_number: bool) -> str | int:
    value = node.value if isinstance(node, tree.Literal) else None
    if isinstance(value, str) or (or_number and type(value) is int):
        return value
    remedy = "the file is read before the model runs, so write the text itself in quotes"
    if word == "table" and isinstance(node, tree.ListDisplay):
        remedy = "give one; to read several columns, declare a record with a field for each"
    raise problem(node.place, f"an argument of `{word}` must be text in quotes", remedy)
