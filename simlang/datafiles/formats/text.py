"""Text files: their encoding, their separator and their rows."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

from simlang.common.diagnostics import SimlangError, error, failure
from simlang.common.input_files import utf16_order
from simlang.datafiles.cells.grid import Grid, folded
from simlang.datafiles.cells.numbers import ERROR_VALUE
from simlang.datafiles.cells.times import has_values, kind_of
from simlang.datafiles.limits import require_cells
from simlang.datafiles.options import SEPARATORS, Reading, column_readings
from simlang.portable.runtime.places import Place

_NONE = SEPARATORS["none"]
# Neither a spreadsheet's #N/A nor a row that begins with a ticket such as #12 is a comment.
_COMMENT = re.compile(
    rf"(?m)^ *(?!(?:{ERROR_VALUE})(?:[,;\t|]|(?<!#) |$))"
    r"(?:#(?:[ #].*|[^\W\d][^,;\t\n]*)?|```\w*)$"
)
_WORD = re.compile(r'"([^"]*)"|(#\s.*)|(\S+?)[,;]?(?=\s|$)')
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}( \d{3})*([.,]\d+)?")


def _decode(content: bytes, file: str, reading: Reading) -> tuple[str, str]:
    """The text, and the name of its encoding if that is a guess."""
    if not reading.encoding and content.count(0) <= len(content) // 8:
        with suppress(UnicodeDecodeError):
            return content.decode("utf-8"), ""
    from charset_normalizer import from_bytes
    from charset_normalizer.utils import identify_sig_or_bom

    known = reading.encoding or identify_sig_or_bom(content)[0]
    if not known and content.count(0) > len(content) // 8:
        known = utf16_order(content)
    if known:
        try:
            return content.decode(known), ""
        except UnicodeError:
            remedy = "give the right one with `--encoding`, or save the file as CSV in UTF-8"
            raise failure(f"`{file}` is not text in {known}", remedy) from None
    # A wrong guess changes names and never digits, and the name that was asked for is a clue.
    head = content[:65536].rpartition(b"\n")[0] or content[:65536]
    guesses = [match.encoding for match in from_bytes(head)]
    western = not re.search(rb"[\x80-\xff]{3}", head)
    guesses.insert(0 if western else len(guesses), "cp1252")
    clues = [folded(name) for name in column_readings(reading.column or "")[-1]]
    texts = ((name, folded(head.decode(name, "replace"))) for name in [*guesses, "utf-8"])
    fitting = (name for name, text in texts if all(clue in text for clue in clues))
    guess = next(fitting, guesses[0])
    return content.decode(guess, "replace"), guess


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, comment, bare in _WORD.findall(line) if not comment]


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        return _words(line)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def stray_digits(lines: list[str], separator: str, typed: bool) -> int:
    """How many digits this separator leaves outside of any value.

    A plain space groups thousands only in a cell of a table: alone, `120 340` is two numbers.
    """
    return sum(
        sum(map(str.isdigit, cell))
        for cells in (split_line(line, separator) for line in lines)
        for cell in cells
        if not kind_of(cell) or ((typed or len(cells) == 1) and re.match(r"\S*\d \d{3}\b", cell))
    )


def is_regular(lines: list[str], separator: str) -> bool:
    [(width, count)] = Counter(len(split_line(line, separator)) for line in lines).most_common(1)
    return width > 1 and count >= 0.8 * len(lines)


def _all_values(line: str) -> bool:
    return all(map(kind_of, _words(line)))


def separator_of_values(text: str, file: str, reading: Reading) -> str:
    """The separator that makes values of most of the digits."""
    numbered = enumerate(text[:200_000].split("\n", 300)[:300], 1)
    head = [(number, line[:2000]) for number, line in numbered if line.strip(" \t,;|")]
    if not (lines := [line for _, line in head]):
        return ","
    marks = [_NONE, "\t", ";", "|", ","]
    with_values = (
        _all_values(line) or any(has_values(split_line(line, mark)) for mark in marks)
        for line in lines
    )
    start = next((i for i, found in enumerate(with_values) if found), 0)
    body, above = lines[start:], lines[start - 1] if start else ""
    typed = file.lower().endswith(".dst")
    left = {mark: stray_digits(body, mark, typed) for mark in [*marks, " "]}
    best = min(marks, key=left.__getitem__)

    def ambiguous(line: str, cause: str, remedy: str) -> SimlangError:
        place = Place(file, head[lines.index(line)][0], 1, len(line), line)
        return SimlangError(error(place, f"`{line.strip()}` is ambiguous: {cause}", remedy))

    if left[" "] < left[best] and (all(map(_all_values, body)) or not is_regular(body, best)):
        grouped = [line for line in body if re.match(r"\s*\d\d? \d{3}|.* 0\d\d", line)]
        listed = typed or (len(_words(above)) > 1 and is_regular(body, " "))
        if grouped and not listed and all(_SPACED_THOUSANDS.fullmatch(x.strip()) for x in body):
            remedy = "give `--separator none` for one number, or `--separator space`"
            raise ambiguous(grouped[0], "the space may group thousands", remedy)
        best = " "
    split = [line for line in body if len(split_line(line, ",")) > 1 and re.search(r"\d", line)]
    if best in (_NONE, " ") and split and left[best] == 0 and not reading.decimal:
        # Each comma lies inside what may be one number, such as 1,5.
        if best == _NONE and len(split_line(above, ",")) > 1 and len(split) == len(body):
            return ","
        if left[","] == 0 and (not above or "," in above):
            remedy = (
                "give `--decimal comma` for decimals, `--separator comma` for separate values, "
                "or `--separator none` and `--decimal point` for thousands"
            )
            raise ambiguous(split[0], "the comma may lie inside a number or between two", remedy)
    if best == _NONE and reading.decimal == "point" and split and (not above or "," in above):
        return ","
    if best == _NONE and not split:  # Perhaps only the header is as wide as the table.
        return next((mark for mark in "\t;" if mark in above.strip()), _NONE)
    return best


def _rows(text: str, file: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        yield from enumerate(map(_words, text.split("\n")), 1)
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    with suppress(csv.Error):
        for row in reader:
            # An open quote swallows the rows below it, up to the next quote or the end.
            if reader.line_num > line and _swallows_rows(row, separator):
                break
            yield line, [cell.strip() for cell in row]
            line = reader.line_num + 1
        else:
            return
    source = text.split("\n", line)[line - 1]
    place = Place(file, line, source.rfind('"') + 1 or 1, 1, source)
    cause = "this quote is not closed" if '"' in source else "this cell is too long"
    raise SimlangError(error(place, cause, "correct the line, or give `--separator`"))


def _swallows_rows(row: list[str], separator: str) -> bool:
    inner = [line.split(separator) for cell in row for line in cell.split("\n")[1:]]
    return any(
        len(cells) >= len(row) and any(kind_of(cell.strip(' "')) for cell in cells)
        for cells in inner
    )


def _cell_count(text: str, separator: str) -> int:
    """Count the cells without making them, since they take far more memory than the text."""
    if separator != " ":
        return text.count(separator) + text.count("\n") + (not text.endswith("\n"))
    return sum(len(text[start : start + 10**6].split()) for start in range(0, len(text), 10**6))


def _without_comments(text: str, header: str | None) -> str:
    """Blank out the comments, apart from a stated header line, which NumPy writes as one."""
    if header and header != "none" and len(lines := text.split("\n", int(header))) > int(header):
        lines[-2] = re.sub(r"^ *# +", "", lines[-2])
        text = "\n".join(lines)
    # Among comments, a line of ##### is a rule and not a value.
    plain, comments = _COMMENT.subn("", text)
    return re.sub(r"(?m)^ *#+$", "", plain) if comments else plain


def _comments(text: str, plain: str) -> dict[int, str]:
    """The lines that `_without_comments` has blanked out, by their numbers."""
    pairs = enumerate(zip(text.split("\n"), plain.split("\n"), strict=True), 1)
    return {number: line for number, (line, left) in pairs if line and not left}


def read_text(
    content: bytes,
    file: str,
    reading: Reading,
    find_separator: Callable[[str, str, Reading], str] = separator_of_values,
) -> Grid:
    text, guess = _decode(content, file, reading)
    if len(re.findall(r"[\x01-\x08\x0e-\x19\ufffd]", text[:2000])) > len(text[:2000]) // 10 or (
        re.match(r"\W*(%PDF|\{\\rtf|<\?xml|<!doctype|<html|<table)", text[:100], re.IGNORECASE)
    ):
        remedy = "save it as CSV, plain text, Excel or ODS"
        raise failure(f"`{file}` is neither a table nor plain text", remedy)
    text = re.sub(r"[\ufeff\u200b\u200e\u200f\u2060\0\x1a]", "", text)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    separator = SEPARATORS.get(reading.separator or "")
    if declared := re.match(r'"?sep=([^\w\n"])"?[ ,;\t]*(?=\n)', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    comments = {}
    if "#" in text or "```" in text:
        plain = _without_comments(text, reading.header)
        text, comments = plain, _comments(text, plain)
    if not text.strip():
        raise failure(f"`{file}` is empty", "check the export that made it")
    separator = separator or find_separator(text, file, reading)
    require_cells(_cell_count(text, separator), f"`{file}` has about {{}} cells")
    rows, lines = [], array("q")
    for line, cells in _rows(text, file, separator):
        if any(cells):
            rows.append(cells)
            lines.append(line)
    return Grid(file, rows, lines, text, separator, guess, comments=comments)
