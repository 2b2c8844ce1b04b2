"""Where simlang finds its bundled files."""

from pathlib import Path

PACKAGE = Path(__file__).parents[1]
PARTS = PACKAGE / "parts"  # The files that any model can import.


def bundled(folder: str) -> Path:
    """`grammar` or `specs`: inside the package once installed, beside it in a checkout."""
    installed = PACKAGE / "bundled" / folder
    return installed if installed.is_dir() else PACKAGE.parent / folder
