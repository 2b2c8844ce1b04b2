"""The methods of lists, heaps and tallies. Those of entities are waiting operations."""

from typing import NamedTuple


class Method(NamedTuple):
    """A method, and the `Op` that a call of it becomes.

    Of its parameters, `x` takes an element, `i` an index, and `rank` a float.
    """

    operation: str
    parameters: tuple[str, ...]
    help: str  # One line, for editors.
    gives_element: bool = False


_CLEAR = Method("list_clear", (), "Removes every item.")
_INDEX = Method("list_index", ("x",), "Gives the position of the first item that equals x.")
_REMOVES = "Removes the first item that equals x."
METHODS = {
    "list": {
        "append": Method("list_append", ("x",), "Adds x at the end."),
        "pop": Method(
            "list_pop",
            ("i",),
            "Removes and gives the last item, or the one at index i.",
            gives_element=True,
        ),
        "insert": Method("list_insert", ("i", "x"), "Puts x in before index i."),
        "remove": Method("list_remove", ("x",), _REMOVES),
        "clear": _CLEAR,
        "sort": Method("list_sort", (), "Puts it in increasing order, of `key=` if that is given."),
        "index": _INDEX,
    },
    "shape": {"index": _INDEX},
    "heap": {
        "push": Method(
            "heap_push",
            ("x", "rank"),
            "Adds x. The lowest rank comes out first, and of equals the oldest.",
        ),
        "pop": Method("heap_pop", (), "Removes and gives the first item.", gives_element=True),
        "peek": Method(
            "heap_peek", (), "Gives the first item, and leaves it there.", gives_element=True
        ),
        "remove": Method("heap_remove", ("x",), _REMOVES),
        "clear": _CLEAR,
    },
    "tally": {
        "record": Method("tally_record", ("x",), "Adds an observation. A bool counts as 0 or 1.")
    },
}
