"""`simlang lsp`."""

import sys
from typing import Annotated

from typer import Exit

from simlang.cli.options import option
from simlang.common.diagnostics import failure


def lsp(
    stdio: Annotated[
        bool, option("--stdio", "Changes nothing; some editors always pass it.")
    ] = False,
) -> None:
    """Serve an editor over standard input and output, by the Language Server Protocol."""
    try:
        from simlang.editor.server import serve
    except ImportError as problem:
        if (problem.name or "").partition(".")[0] not in ("pygls", "lsprotocol"):
            raise
        cause = "the language server needs pygls 2 or later, which is not installed"
        raise failure(cause, 'install it: pip install "simlang[lsp]"') from None
    if sys.stdin.isatty():
        print("waiting for an editor, which should start this command itself", file=sys.stderr)
    raise Exit(serve())
