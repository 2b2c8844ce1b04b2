"""Small random changes to texts, bytes and workbooks."""

import io
import keyword
import re
import zipfile
from collections import defaultdict

import openpyxl

_TOKEN = re.compile(r'"[^"\n]*"|\d+\.?\d*|\w+|[<>=!+*/-]=|\*\*|//|->|\s+|.', re.DOTALL)
_OPERATORS = {"+", "-", "*", "/", "//", "%", "**", "<", "<=", ">", ">=", "==", "!=", "and", "or"}
_KEYWORDS = {*keyword.kwlist, "schedule", "after", "at", "every"} - _OPERATORS
_NUMBERS = ["0", "-1", "0.0", "1e308", "1e999", "1e-320", "9223372036854775807", "2**62", "inf"]
_ODD = [*"\t\r\0\v\x1b\x85\xa0\u0301\u200b\u2028\ufeff−“²٣λ😀\\\"'#;,"]
_VALUES = ["[]", "[[]]", "[1, 2.0]", "True", '"a"', "now", "uniform()", "range(2)", "stop()"]
_WRAPPERS = ["({})", "-{}", "not {}", "{}[0]", "{}()", "[{}]", "len({})", "sum({})", "{}.mean"]
_WRAPPERS += ["({0} if {0} else {0})", "max({} for _ in range(2))", "({}" + " + 1" * 30 + ")"]
CELLS = [
    *("", "NA", "-0", "1e999", "1e308", "1e-320", "1,234", "1.234,5", "1 200", "9" * 400, "٣", "²"),
    *("0:00", "25:61", "24:00:00", "13:00 PM", "2:30", "PT1H", "1 d", "999999999 days, 0:00"),
    *("0000-00-00", "9999-12-31 24:00", "1/2/03", "31 Feb 26", "2026-01-02T08:00+99", "Total"),
    *("Freq", "count", "(min)", '"', '"a\nb"', "#N/A", "sep=;", "-5", "0", "0.5", "46095.3"),
    *("yes", "inf", "north", "NORTH", "1.0", "99999999999", "# x", "EXPO(0)", "TRIA(1,", "f(("),
]


def _kind(token):
    if token in _OPERATORS:
        return "operator"
    return "number" if token[0].isdigit() else "word" if token[0].isalpha() else "sign"


def _by_kind(text):
    found = defaultdict(list)
    for token in _TOKEN.findall(text):
        if token.strip():
            found[_kind(token)].append(token)
    return found


def change_token(draw, text, other):
    """Mostly for a token of its own kind, so that the result gets past the parser."""
    tokens = _TOKEN.findall(text) or [" "]
    at = draw.choice([i for i, token in enumerate(tokens) if token.strip()] or [0])
    token, kind = tokens[at], _kind(tokens[at])
    own, foreign = (_by_kind(source) for source in (text, other))
    choices = [own[kind], own[kind], foreign[kind], tokens, ["", token * 2], _ODD]
    if kind in ("word", "number"):
        choices += [_NUMBERS, _VALUES, own["word"], [form.format(token) for form in _WRAPPERS]]
    tokens[at] = draw.choice(draw.choice(choices) or [""])
    return "".join(tokens)


def change_value(draw, text, _):
    """A name, number or operator inside an expression, so that the checker and lowering meet it."""
    spots = [
        token
        for line in re.finditer(r"(?m)(?<= = ).*|(?<=^    ).*", text)
        for token in _TOKEN.finditer(text, *line.span())
        if _kind(token[0]) != "sign" and token[0] not in _KEYWORDS
    ]
    if not spots:
        return text
    spot = draw.choice(spots)
    alike = [token[0] for token in spots if _kind(token[0]) == _kind(spot[0])]
    choices = [sorted(_OPERATORS)]
    if spot[0] not in _OPERATORS:
        choices = [alike, alike, [form.format(spot[0]) for form in _WRAPPERS]]
        choices += [_NUMBERS] * (2 if spot[0][0].isdigit() else 0)
    return text[: spot.start()] + draw.choice(draw.choice(choices)) + text[spot.end() :]


def change_lines(draw, text, other):
    lines, foreign = text.split("\n"), other.split("\n")
    at, count = draw.randrange(len(lines)), draw.choice([1, 1, 1, 2, 5])
    how = draw.choice(["delete", "repeat", "move", "splice", "join"])
    if how == "splice":
        start = draw.randrange(len(foreign))
        lines[at:at] = foreign[start : start + count]
    elif how == "join":
        lines[at : at + 2] = [draw.choice([" ", "; "]).join(lines[at : at + 2])]
    else:
        part = lines[at : at + count]
        lines[at : at + count] = part if how == "repeat" else []
        to = draw.randrange(len(lines) + 1)
        lines[to:to] = [] if how == "delete" else part
    return "\n".join(lines)


def change_indentation(draw, text, _):
    lines = text.split("\n")
    at = draw.randrange(len(lines))
    part = lines[at : at + draw.choice([1, 2, 4])]
    margin = re.match(r" *", part[0])[0]
    header = draw.choice(["if now:", "while now:", "for _ in range(2):", "try:", "start:"])
    lines[at : at + len(part)] = draw.choice(
        [
            [line.removeprefix("    ") for line in part],
            [draw.choice([" ", "\t", "    "]) + line for line in part],
            [margin + header, *("    " + line for line in part)],
        ]
    )
    return "\n".join(lines)


def change_cell(draw, text, _):
    parts = re.split(r"([,;\t\n])", text)
    parts[2 * draw.randrange(len(parts) // 2 + 1)] = draw.choice(CELLS)
    return "".join(parts)


def change_bytes(draw, content):
    changed = bytearray(content)
    filled = [i for i, byte in enumerate(content) if byte not in (0, 255)] or [0]
    for _ in range(draw.choice([1, 1, 2, 8])):
        at = draw.choice(filled)
        new = draw.choice([draw.randbytes(1), draw.randbytes(4), b"\0", b"\xff\xff\xff\x7f"])
        changed[at : at + draw.choice([len(new)] * 6 + [0, 16, len(content)])] = new
    return bytes(changed)


def change_member(draw, content):
    """Of a workbook's zip archive, which stays sound."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheets = [name for name in members if re.search(r"sheet\d|content", name)]
    name = draw.choice(draw.choice([sheets, sheets, list(members)]))
    text = members.pop(name).decode()
    values = list(re.finditer(r'(?<=>)[^<]+(?=<)|(?<==")(?!http|urn)[^"]*', text))
    if values and draw.random() < 0.7:
        start, end = draw.choice(values).span()
        new = draw.choice([*CELLS, *_NUMBERS, "NaN", "XFD1048576", "A0", "4000000000", "d", "b"])
        members[name] = (text[:start] + new + text[end:]).encode()
    elif draw.random() < 0.8:
        members[name] = change_bytes(draw, text.encode())
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return saved.getvalue()


def change_stored_cell(draw, content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    cell = book.active.cell(draw.randrange(1, 9), draw.randrange(1, 6))
    cell.value = draw.choice([draw.choice(CELLS), True, "=1/0", -1.5, 60, 1e9, 1e300, 2958466])
    cell.number_format = draw.choice(["General", "h:mm:ss", "[h]:mm", "yyyy-mm-dd", "0%"])
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()
