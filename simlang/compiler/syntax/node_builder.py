"""Turning Lark's tree for one line into nodes of the syntax tree."""

import re
import unicodedata
from itertools import pairwise
from typing import Any

from lark import Token, Tree

from simlang.common.diagnostics import Diagnostic, SimlangError, error
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.decimal_commas import comma_notes, doubtful_commas
from simlang.compiler.syntax.logical_lines import Line
from simlang.compiler.syntax.nesting import DEEPEST_EXPRESSION, beyond_python
from simlang.portable.runtime.places import Place

LONGEST_RUN = 24  # A sum or product with more operations than this becomes a `Chain`.
_ESCAPES = {"n": "\n", "t": "\t", "\\": "\\", '"': '"', "'": "'"}
_OPERATORS = {"disjunction": "or", "conjunction": "and", "logical_not": "not"}


class NodeBuilder:
    """Builds the nodes that lie within one logical line, and collects the warnings about it."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self.warnings: list[Diagnostic] = []
        self._has_tight_comma = re.search(r"\d,\d", line.code) is not None

    def place(self, node: Tree[Token] | Token) -> Place:
        if isinstance(node, Token):
            return self.line.place(node.start_pos or 0, node.end_pos or 0)
        return self.line.place(node.meta.start_pos, node.meta.end_pos)

    def name(self, token: Token) -> tree.Name:
        # As in Python, look-alikes such as the micro sign and the Greek mu are one name.
        name = unicodedata.normalize("NFKC", token.value)
        odd = next((c for c in token.value if not f"a{c}".isidentifier()), None)
        if odd or not name.isidentifier():
            remedy = "a name is made of letters, digits and `_`; a power is written `x ** 2`"
            cause = f"a name cannot contain `{odd or token.value[0]}`"
            raise SimlangError(error(self.place(token), cause, remedy))
        return tree.Name(self.place(token), name)

    def dotted(self, node: Tree[Token]) -> tree.Name:
        tokens: list[Any] = node.children
        return tree.Name(self.place(node), ".".join(self.name(token).id for token in tokens))

    def text(self, token: Token) -> tree.Literal:
        text = re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[0]), token[1:-1])
        return tree.Literal(self.place(token), text)

    def targets(self, node: Tree[Token], depth: int = 0) -> tree.Name | tree.Tuple:
        """The variables of a loop."""
        if depth > DEEPEST_EXPRESSION:
            raise SimlangError(beyond_python(self.place(node)))
        parts: list[Any] = node.children
        if node.data == "target":
            return self.name(parts[0])
        return tree.Tuple(self.place(node), [self.targets(part, depth + 1) for part in parts])

    def pattern(self, node: Tree[Token]) -> tree.Literal:
        """A pattern of `report`, as the text that it spells."""
        tokens: list[Token] = list(node.scan_values(lambda _: True))
        for before, token in pairwise(tokens):
            if before.type == token.type == "NAME":
                remedy = 'separate metrics with commas, and quote a label with spaces: `x["a b"]`'
                raise SimlangError(
                    error(self.place(token), "a metric's name has no spaces", remedy)
                )
        pieces = (
            self.text(x).value if x.type == "STRING" else unicodedata.normalize("NFKC", x)
            for x in tokens
        )
        return tree.Literal(self.place(node), "".join(map(str, pieces)))

    def optional(self, node: Tree[Token] | None, depth: int = 0) -> tree.Expr | None:
        return None if node is None else self.expr(node, depth)

    def expr(self, node: Tree[Token], depth: int = 0) -> tree.Expr:
        """`depth` bounds the brackets that the generated Python would have open at this node."""
        place = self.place(node)
        if depth > DEEPEST_EXPRESSION:
            raise SimlangError(beyond_python(place))
        parts: list[Any] = node.children
        inner = depth + 3

        def each(nodes: list[Any]) -> list[tree.Expr]:
            return [self.expr(part, inner) for part in nodes]

        match node.data:
            case "name":
                return self.name(parts[0])
            case "number":
                return tree.Literal(place, self.number(parts[0]))
            case "text":
                return self.text(parts[0])
            case "dotted":
                return self.dotted(node)
            case "none":
                return tree.NoneLiteral(place)
            case "true" | "false":
                return tree.Literal(place, node.data == "true")
            case "group":
                return self.expr(parts[0], depth + 1)
            case "binary":
                return self._binary(node, depth)
            case "unary":
                return tree.Operation(place, parts[0].value, each(parts[1:]))
            case "disjunction" | "conjunction" | "logical_not":
                return tree.Operation(place, _OPERATORS[node.data], each(parts))
            case "conditional":
                return tree.Operation(place, "if", each([parts[1], parts[0], parts[2]]))
            case "comparison":
                inner += 3 * (len(parts) // 2 - 1)  # Each further link lies inside the last.
                operators = [" ".join(part.children) for part in parts[1::2]]
                return tree.Comparison(place, operators, each(parts[::2]))
            case "call":
                callee = self.expr(parts[0], inner)
                counts = isinstance(callee, tree.Name) and callee.id == "range"
                return tree.Call(place, callee, self.arguments(parts[1:], inner, counts))
            case "subscript":
                return tree.Subscript(place, self.expr(parts[0], inner), each(parts[1:]))
            case "attribute":
                return tree.Attribute(place, self.expr(parts[0], inner), self.name(parts[1]))
            case "list_display":
                self._warn_of_commas(parts)
                return tree.ListDisplay(place, each(parts))
            case "tuple_display":
                self._refuse_decimal_comma(parts)
                return tree.Tuple(place, each(parts))
            case "lambda_function":
                names = [self.name(token) for token in parts[:-1]]
                return tree.Lambda(place, names, self.expr(parts[-1], inner))
            case "generator":
                return self._generator(node, inner)
            case "comprehension":
                return tree.Comprehension(place, self._generator(parts[0], inner))
            case _:
                return self._schedule(place, parts, inner)

    def _generator(self, node: Tree[Token], depth: int) -> tree.Generator:
        parts: list[Any] = node.children
        clauses = [
            tree.Clause(
                self.targets(targets),
                self.expr(iterable, depth),
                [self.expr(condition, depth) for condition in conditions],
            )
            for targets, iterable, *conditions in (clause.children for clause in parts[1:])
        ]
        return tree.Generator(self.place(node), self.expr(parts[0], depth), clauses)

    def _refuse_decimal_comma(self, items: list[Any]) -> None:
        """`(1,5)` is far more likely a number than a key."""
        for before, after in pairwise(items):
            end = before.meta.end_pos
            if after.data == "number" and re.fullmatch(r"\d,\d", self.line.code[end - 1 : end + 2]):
                remedy = "write a fraction as `1.5`, and a large number as `1000` or `1_000`"
                place = self.line.place(end, end + 1)
                raise SimlangError(error(place, "a number cannot contain a comma", remedy))

    def _binary(self, node: Any, depth: int) -> tree.Expr:
        spine = [node]
        while spine[-1].children[0].data == "binary":
            spine.append(spine[-1].children[0])
        if len(spine) <= LONGEST_RUN:
            left, operator, right = node.children
            operands = [self.expr(left, depth + 1), self.expr(right, depth + 3)]
            return tree.Operation(self.place(node), operator.value, operands)
        inner = depth + LONGEST_RUN + len(spine).bit_length()
        first = self.expr(spine[-1].children[0], inner)
        steps = [
            tree.Step(self.place(step), step.children[1].value, self.expr(step.children[2], inner))
            for step in reversed(spine)
        ]
        return tree.Chain(self.place(node), first, steps)

    def _warn_of_commas(self, items: list[Any]) -> None:
        if len(items) > 2 and self._has_tight_comma:
            self.warnings += doubtful_commas([self.place(item) for item in items])

    def _schedule(self, place: Place, parts: list[Any], depth: int) -> tree.Schedule:
        name, options, timing, every = parts
        arguments = self.arguments(options.children, depth) if options else []
        times = {timing.children[0].value: self.expr(timing.children[1], depth)} if timing else {}
        period = self.optional(every, depth)
        after, at = times.get("after"), times.get("at")
        return tree.Schedule(place, self.dotted(name), arguments, after, at, period)

    def arguments(
        self, nodes: list[Any], depth: int = 0, whole: bool = False
    ) -> list[tree.Argument]:
        """With `whole`, no argument can be a fraction, so no comma is doubted."""
        if not whole:
            self._warn_of_commas(nodes)
        return [
            tree.Argument(self.name(node.children[0]), self.expr(node.children[1], depth))
            if node.data == "keyword_argument"
            else tree.Argument(None, self.expr(node, depth))
            for node in nodes
        ]

    def number(self, token: Token) -> int | float:
        text = token.value.replace("_", "")
        if not text.isdigit():
            return float(text)
        # 2**63 passes here, since a minus sign may stand before it.
        if len(text.lstrip("0")) > 19 or int(text[-19:]) > 2**63:
            remedy = "write it as a float, with a decimal point or an exponent"
            cause = "this number is too large for an int (64 bits)"
            raise SimlangError(error(self.place(token), cause, remedy))
        if text[0] == "0" and text.strip("0"):
            remedy = "drop the zeros; a large number is written `1000` or `1_000`, without commas"
            place = self.place(token)
            cause = "a number cannot start with 0"
            raise SimlangError(error(place, cause, remedy, *comma_notes(place)))
        return int(text[-19:])

    def type(self, node: Tree[Token] | None, depth: int = 0) -> tree.TypeName | None:
        if node is None:
            return None
        if depth > 8:
            remedy = "use a shape, as in `state table[rows, columns]`"
            raise SimlangError(error(self.place(node), "this type is nested too deeply", remedy))
        parts: list[Any] = node.children
        item = self.type(parts[1], depth + 1)
        return tree.TypeName(self.place(node), self.dotted(parts[0]).id, item)

    def simple_statements(self, line: Tree[Token]) -> list[tree.Stmt]:
        found: list[tree.Stmt] = []
        nodes: list[Any] = line.children
        for node in nodes:
            place, parts = self.place(node), node.children
            match node.data:
                case "evaluate":
                    found.append(tree.Evaluate(place, self.expr(parts[0])))
                case "assign":
                    targets, values = ([self.expr(p) for p in side.children] for side in parts)
                    found.append(tree.Assign(place, targets, values))
                case "annotated_assign":
                    name, value = self.name(parts[0]), self.expr(parts[2])
                    found.append(tree.Assign(place, [name], [value], self.type(parts[1])))
                case "update":
                    target, operator = self.expr(parts[0]), parts[1].children[0].value[:-1]
                    found.append(tree.Update(place, target, operator, self.expr(parts[2])))
                case "return_statement":
                    found.append(tree.Return(place, self.optional(parts[0])))
                case "assert_statement":
                    found.append(tree.Assert(place, self.expr(parts[0]), self.optional(parts[1])))
                case "break_statement":
                    found.append(tree.Break(place))
                case "continue_statement":
                    found.append(tree.Continue(place))
        return found

    def with_items(self, node: Any) -> list[tree.WithItem]:
        items = [
            tree.WithItem(self.expr(request), self.name(target) if target else None)
            for request, target in (item.children for item in node.children)
        ]
        match items:
            case [tree.WithItem(request=tree.Tuple(items=wrapped), target=None)]:
                return [tree.WithItem(request) for request in wrapped]
        return items

    def field(self, node: Tree[Token]) -> tree.Field:
        parts: list[Any] = node.children
        name, kind, header, default = parts
        field = tree.Field(self.name(name), self.type(kind), self.optional(default))
        field.header = self.text(header) if header else None
        return field

    def parameters(self, node: Any) -> list[tree.Field]:
        fields, keyword_only = [], False
        for part in node.children if node else []:
            if part.data == "keywords_only":
                keyword_only = True
            else:
                fields.append(self.field(part))
                fields[-1].keyword_only = keyword_only
        return fields

    def shape(self, node: Any) -> list[tree.Dimension]:
        return [
            tree.Dimension(
                self.name(part.children[0]) if part.data == "named_dimension" else None,
                self.expr(part.children[-1]),
            )
            for part in (node.children if node else [])
        ]

    def priority(self, node: Any) -> int:
        size = self.number(node.children[-1])
        if isinstance(size, float) or size > 10**9:
            remedy = "write a whole number between -1000000000 and 1000000000; lower runs first"
            raise SimlangError(error(self.place(node), "this cannot be a priority", remedy))
        return -size if node.children[0] == "-" else size

    def expect(self, node: Tree[Token]) -> tree.Expect:
        parts: list[Any] = node.children
        metric, operator, value, within = parts
        compared = self.expr(metric), " ".join(operator.children), self.expr(value)
        return tree.Expect(self.place(node), *compared, self.optional(within))
