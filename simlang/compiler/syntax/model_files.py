"""Reading a model's file, however it was saved."""

import codecs
import re
from pathlib import Path

from simlang.common.diagnostics import Diagnostic, SimlangError, error, failure
from simlang.common.input_files import file_chunks, stated_size, utf16_order
from simlang.common.limits import limit
from simlang.compiler.syntax.characters import LOOKALIKES, QUOTED, split_rows
from simlang.portable.runtime.limits import limit_advice

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")  # What `surrogateescape` makes of a byte that is not UTF-8.
_SAVE = "save the model as plain text, in UTF-8"


def read_model(path: Path) -> str:
    most, content = limit("file"), bytearray()
    for chunk in file_chunks(path, "*.sim", "give the path of a .sim file that you may read"):
        content += chunk
        if (size := max(len(content), stated_size(path))) > most:
            raise SimlangError(too_large(str(path), size))
    text, guessed = _decode(bytes(content))
    if "\0" in text or text.startswith(("{\\rtf", "%PDF")):
        raise failure(f"`{path}` is not a text file", _SAVE)
    if guessed and (line := _first_garbled_line(text)):
        cause = f"`{path}` is in an old code page, in which line {line} cannot be read"
        raise failure(cause, _SAVE)
    return text


def too_large(file: str, size: int) -> Diagnostic:
    cause = f"`{file}` is larger than the limit for a model, {limit('file'):,} bytes"
    remedy = 'keep long lists of numbers in a file of their own, and read it with `data("FILE")`'
    return error(None, cause, remedy, limit_advice("file", size))


def _decode(content: bytes) -> tuple[str, bool]:
    """The text, and whether some of it was taken for Windows-1252."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, "replace"), False
    if b"\0" in content:
        text = content.decode(utf16_order(content), "replace")
        is_text = content.count(0) > len(content) // 4 or re.search(r"[\r\n][a-z]{3}", text)
        return text if is_text else "\0", False
    text = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    if not strays:
        return text, False
    # A file that two editors have saved is UTF-8 apart from a few bytes.
    others = len(text) - len(text.encode("ascii", "ignore")) - strays
    if others < strays and not content.startswith(codecs.BOM_UTF8):
        return content.decode("cp1252", "replace"), True
    return _STRAY.sub(lambda s: bytes([ord(s[0]) & 255]).decode("cp1252", "replace"), text), True


def _first_garbled_line(text: str) -> int | None:
    """The first line whose code a wrong code page has spoilt. In comments that does no harm."""
    for number, row in enumerate(split_rows(text), 1):
        code = re.sub(rf"{QUOTED}|#.*", "", row)
        if any(not (c.isascii() or c.isalpha() or c in LOOKALIKES) for c in code):
            return number
    return None
