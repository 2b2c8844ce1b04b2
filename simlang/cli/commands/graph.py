"""`simlang graph`."""

from pathlib import Path
from typing import Annotated

from simlang.cli import options
from simlang.cli.files import output_file
from simlang.cli.job import Job
from simlang.cli.options import option
from simlang.common.diagnostics import misuse
from simlang.portable.runtime.places import did_you_mean

_FORMATS = ("dot", "mermaid", "svg")
_SUFFIXES = {".mmd": "mermaid", ".mermaid": "mermaid", ".svg": "svg"}
_PICTURES = (".png", ".pdf", ".jpg", ".jpeg", ".html")


def graph(
    job: Job,
    model: options.ModelFile,
    form: Annotated[
        str | None, option("--format NAME", "dot, mermaid or svg (default: by FILE, or dot).")
    ] = None,
    output: Annotated[Path, option("-o --output FILE", options.OUTPUT_HELP)] = Path("-"),
    data: options.Data = None,
) -> None:
    """Write the event graph: what schedules, cancels and uses what, when, and on what condition."""
    from simlang.study.systems.compiled import deep_nesting
    from simlang.views.graph.events import event_graph
    from simlang.views.graph.formats import as_dot, as_mermaid

    if form is None and output.suffix.lower() in _PICTURES:
        remedy = "write an .svg file, or pipe the DOT to Graphviz: `| dot -Tpng -o graph.png`"
        raise misuse(f"a graph cannot be written as {output.suffix}", remedy)
    form = (form or _SUFFIXES.get(output.suffix.lower(), "dot")).lower()
    if form not in _FORMATS:
        remedy = did_you_mean(form, _FORMATS, "choose dot, mermaid or svg")
        raise misuse(f"there is no format `{form}`", remedy)
    compiled = job.load(model)
    with output_file(output, job.inputs) as file, deep_nesting():
        found = event_graph(compiled.ir.name, compiled.linked)
        if form != "svg":
            file.write(as_dot(found) if form == "dot" else as_mermaid(found))
            return
        from simlang.views.graph.svg import as_svg, is_drawable

        if not is_drawable(found):
            remedy = "pipe the DOT to Graphviz: `| dot -Tsvg -o graph.svg`"
            raise misuse("this graph is too large for `--format svg`", remedy)
        file.write(as_svg(found))
