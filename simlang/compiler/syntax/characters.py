"""The characters that word processors, web pages and keyboards put in place of plain ones."""

import re
import unicodedata

# Text in quotes. An escaped quote never opens it, which keeps the search linear in time.
QUOTED = r"""(?<!\\)(?:"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')"""

_SPACES = "\xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_DIRECTIONS = "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_JOINERS = "\u200c\u200d"  # Some languages spell with these, so quoted text keeps them.
_DROPPED = "\ufeff\u200b\u2060\xad\f\x1a" + _DIRECTIONS
INVISIBLE = _DROPPED + _JOINERS
_PLAIN = str.maketrans(dict.fromkeys(_SPACES, " ") | dict.fromkeys(_DROPPED, ""))
# What Word and macOS copy for a line break. Editors count no line there, so neither does simlang,
# unless most of a text's lines end that way.
SOFT_BREAK = re.compile("[\v\u2028\u2029]")

# For each character, the cause and the remedy in its error message.
LOOKALIKES = {
    **dict.fromkeys("“”‘’„‚«»", ("this is a curly quote", 'use straight quotes: "text"')),
    **dict.fromkeys("−–—‐‑‒―", ("this dash is not a minus sign", "type it again as `-`")),
    **{c: (f"`{c}` is not an operator", "multiply with `*`") for c in "×·⋅∗"},
    **{c: (f"`{c}` is not an operator", "divide with `/`") for c in "÷∕⁄"},
    **{c: (f"`{c}` is not an operator", "write `<=`, `>=` or `!=`") for c in "≤≥≠"},
    "→": ("`→` is not an operator", "write `->`"),
    "∞": ("`∞` is not a number", "write `inf`"),
    "\ufffd": ("a character was lost here, in a change of encoding", "type it again"),
}


def split_rows(text: str) -> list[str]:
    """The lines of a text, with plain spaces and nothing invisible."""
    text = text.translate(_PLAIN)
    if any(joiner in text for joiner in _JOINERS):
        text = re.sub(rf"({QUOTED})|[{_JOINERS}]", lambda found: found[1] or "", text)
    rows = re.split(r"\r\n|\r|\n", text)
    if len(SOFT_BREAK.findall(text)) >= len(rows):
        return [part for row in rows for part in SOFT_BREAK.split(row)]
    return rows


def stray_character(character: str) -> tuple[str, str]:
    """The cause and the remedy for a character that is no part of the language."""
    name = unicodedata.name(character, f"U+{ord(character):04X}").lower()
    plain = unicodedata.normalize("NFKC", character)
    retype = len(plain) == 1 and plain.isascii() and plain != character
    remedy = f"type it again as `{plain}`" if retype else "remove it"
    return LOOKALIKES.get(character, (f"unexpected character `{character}` ({name})", remedy))
