"""The Pygments lexer. It runs the TextMate grammar's patterns, so the two cannot drift apart."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

from pygments.lexer import RegexLexer
from pygments.token import Comment, Keyword, Name, Number, Operator, String, Text, Whitespace

from simlang.common.locations import bundled

_TOKENS = {
    "comment.line.number-sign": Comment.Single,
    "string.quoted": String,
    "constant.numeric": Number,
    "constant.language": Keyword.Constant,
    "keyword.control": Keyword,
    "keyword.operator": Operator,
    "keyword.operator.word": Operator.Word,
    "storage.type": Keyword.Declaration,
    "entity.name.function": Name.Function,
    "entity.name.type": Name.Class,
    "variable.other": Name.Variable,
    "variable.language": Name.Builtin.Pseudo,
    "support.type": Name.Builtin,
    "support.function": Name.Builtin,
    "meta.name": Name,
}


def _action(pattern: dict[str, Any]) -> Callable[[Any, re.Match[str]], Iterator[Any]]:
    groups = [
        (int(number), _TOKENS[capture["name"].removesuffix(".simlang")])
        for number, capture in pattern["captures"].items()
    ]

    def tokens(_: Any, match: re.Match[str]) -> Iterator[Any]:
        spans = [(*match.span(number), token) for number, token in groups if match[number]]
        position = match.start()
        for start, end, token in [*spans, (match.end(), match.end(), Text)]:
            if start > position:
                yield position, Text, match.string[position:start]
            if end > start:
                yield start, token, match.string[start:end]
            position = end

    return tokens


def _rules() -> list[Any]:
    path = bundled("grammar") / "vscode" / "simlang.tmLanguage.json"
    patterns = json.loads(path.read_text(encoding="utf-8"))["patterns"]
    rest = [(r"\n|[^\S\n]+", Whitespace), (r".", Text)]
    return [*((pattern["match"], _action(pattern)) for pattern in patterns), *rest]


class SimlangLexer(RegexLexer):  # type: ignore[misc]
    """For simlang, a language for stochastic simulation."""

    name = "simlang"
    aliases: ClassVar = ["simlang", "sim"]
    filenames: ClassVar = ["*.sim"]
    mimetypes: ClassVar = ["text/x-simlang"]
    tokens: ClassVar = {"root": _rules()}
