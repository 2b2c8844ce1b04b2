"""`simlang examples` and `simlang new`."""

import json
import shutil
import sys
import textwrap
from typing import Annotated

from simlang.cli import gallery, options
from simlang.cli.options import argument, option
from simlang.portable.runtime.outline import shell_command
from simlang.portable.runtime.places import printable_text


def examples(as_json: options.Json = False) -> None:
    """List the bundled examples, each with the question it answers."""
    found = gallery.examples()
    if as_json:
        rows = [
            {"name": one.name, "topic": one.topic, "question": one.question, "path": str(one.path)}
            for one in found
        ]
        print(json.dumps({"examples": rows}, indent=2))
        return
    margin = 4 + max(len(one.name) for one in found)
    # A pipe gets one line for each example, so that it can be searched.
    width = max(shutil.get_terminal_size().columns, 60) if sys.stdout.isatty() else sys.maxsize
    for topic in dict.fromkeys(one.topic for one in found):
        print(topic.title() if topic == "monte carlo" else topic.capitalize())
        for one in found:
            if one.topic == topic:
                lines = textwrap.wrap(one.question, width - margin)
                print(f"  {one.name}".ljust(margin) + f"\n{' ' * margin}".join(lines))
        print()
    print("Start from one with: simlang new NAME --from EXAMPLE")


def new(
    name: Annotated[str, argument("NAME", "The model goes in NAME.sim.")],
    example: Annotated[str, option("--from EXAMPLE", "One that `simlang examples` lists.")] = "mm1",
) -> None:
    """Start a model from a bundled example. No file is ever overwritten."""
    target, source = gallery.model_path(name), gallery.find_example(example)
    *others, last = map(str, gallery.copy_example(source, target))
    written = " and ".join(filter(None, [", ".join(others), last]))
    word = f"./{target}" if str(target).startswith("-") else str(target)
    print(printable_text(f"Wrote {written}, from the example {source.name}."))
    print(printable_text(f"Run it with: {shell_command(['simlang', 'run', word])}"))
