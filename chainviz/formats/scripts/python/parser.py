"""Python's own syntax tree, in the shared form. `ast.parse` runs nothing."""

import ast
import re
import warnings
from collections.abc import Iterable
from functools import reduce
from itertools import pairwise
from textwrap import dedent

from chainviz.formats.scripts.syntax import Kind, Node
from chainviz.model.errors import LineError

MAX_MENDED = 200  # Lines that only Python 2 or a notebook takes.

_SIGNS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.Mod: "%",
    ast.FloorDiv: "//",
    ast.MatMult: "@",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "xor",
    ast.USub: "-",
    ast.UAdd: "+",
    ast.Not: "!",
    ast.Invert: "~",
    ast.And: "&&",
    ast.Or: "||",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Is: "==",
    ast.IsNot: "!=",
    ast.In: "in",
    ast.NotIn: "not in",
}
_JUMPS: dict[type, str] = {ast.Break: "break", ast.Continue: "continue", ast.Raise: "stop"}
_HARMLESS = re.compile(r"\b(n?jit|dataclass|staticmethod|cache|lru_cache)\b")
_OLD_PRINT = re.compile(r"(^\s*+|:\s*+)print\b(?!\s*+[(=]).*")
_MAGIC = re.compile(r"(\s*+)[%!](?!run|load\b).*")


def parse(text: str) -> Node:
    lines, is_old = dedent(text).split("\n"), False
    for _ in range(MAX_MENDED):
        try:
            with warnings.catch_warnings(action="ignore"):
                module = ast.parse("\n".join(lines))
        except SyntaxError as error:
            at = min(error.lineno or 1, len(lines)) - 1
            mistake = LineError(at + 1, f"this is not Python 3 ({error.msg.rstrip('.')[:80]}).")
            if magic := _MAGIC.fullmatch(lines[at]):
                lines[at] = magic[1] + "pass"
            elif _OLD_PRINT.search(lines[at]):
                lines[at], is_old = _OLD_PRINT.sub(r"\1pass", lines[at]), True
            else:
                raise mistake from None
        except (MemoryError, ValueError):  # The parser's own stack is full.
            raise RecursionError from None
        else:
            truncates = is_old and not re.search(r"__future__.*division", text)
            return _Translator(module, truncates).block(module.body, 1)
    raise mistake


class _Translator:
    """In Python 2, / rounds whole numbers down. Such a division gets the sign `2/`."""

    def __init__(self, module: ast.Module, truncates: bool) -> None:
        self.truncates, self.floats = truncates, set[str]()
        given = [each for each in ast.walk(module) if truncates and isinstance(each, ast.Assign)]
        kinds = [(ast.unparse(each.targets[0]), self.has_float(each.value)) for each in given]
        self.floats = {name for name, _ in kinds} - {
            name for name, is_float in kinds if not is_float
        }

    def has_float(self, tree: ast.AST) -> bool:
        match tree:
            case ast.BinOp(left, _, right):
                return self.has_float(left) or self.has_float(right)
            case ast.UnaryOp(_, inner):
                return self.has_float(inner)
            case ast.Name(name) | ast.Call(ast.Name(name)):
                return name in self.floats or name == "float"
        return isinstance(tree, ast.Constant) and isinstance(tree.value, float)

    def made(self, kind: Kind, line: int, text: str = "", *parts: ast.AST | Node | None) -> Node:
        nodes = (each if isinstance(each, Node) else self.node(each, line) for each in parts)
        return Node(kind, line, text, tuple(nodes))

    def block(self, statements: Iterable[ast.AST | Node], line: int) -> Node:
        return self.made(Kind.BLOCK, line, "", *statements)

    def node(self, tree: ast.AST | None, line: int) -> Node:
        line = getattr(tree, "lineno", line)
        if isinstance(tree, ast.stmt):
            return self.statement(tree, line)
        return self.expression(tree, line)

    def assigned(self, name: str, value: Node) -> Node:
        return self.made(Kind.ASSIGN, value.line, "", Node(Kind.NAME, value.line, name), value)

    def defined(self, tree: ast.FunctionDef | ast.ClassDef, value: Node) -> Node:
        if not all(_HARMLESS.search(ast.unparse(each)) for each in tree.decorator_list):
            value = Node(Kind.UNREAD, value.line, f"the decorator of {tree.name}")
        return self.assigned(tree.name, value)

    def function(self, name: str, given: ast.arguments, body: Node, line: int) -> Node:
        plain = [*given.posonlyargs, *given.args]
        defaults = [
            *[None] * (len(plain) - len(given.defaults)),
            *given.defaults,
            *given.kw_defaults,
        ]
        parameters = [
            self.made(Kind.KEYWORD, line, each.arg, *filter(None, [default]))
            for each, default in zip([*plain, *given.kwonlyargs], defaults, strict=True)
        ]
        for sign, rest in (("**", given.kwarg), ("*", given.vararg)):
            if rest:
                parameters.insert(len(plain), self.made(Kind.STAR, line, sign, ast.Name(rest.arg)))
        return self.made(
            Kind.FUNCTION, line, name, self.made(Kind.LIST, line, "", *parameters), body
        )

    def statement(self, tree: ast.stmt, line: int) -> Node:
        made, block = self.made, self.block
        match tree:
            case ast.Expr(value):
                return self.node(value, line)
            case ast.Assign(targets, value):
                return reduce(
                    lambda inner, target: made(Kind.ASSIGN, line, "", target, inner),
                    targets,
                    self.node(value, line),
                )
            case ast.AnnAssign(target, _, value):
                return (
                    made(Kind.ASSIGN, line, "", target, value)
                    if value
                    else made(Kind.KEYWORD, line, ast.unparse(target))
                )
            case ast.AugAssign(target, sign, value):
                return made(Kind.ASSIGN, line, _SIGNS.get(type(sign), "a shift"), target, value)
            case ast.FunctionDef(name, given, body):
                return self.defined(
                    tree,
                    self.function(
                        name, given, block([*body, Node(Kind.NOTHING, line)], line), line
                    ),
                )
            case ast.ClassDef(name, bases, _, body):
                parents = (
                    each for each in bases if ast.unparse(each) not in ("object", "NamedTuple")
                )
                return self.defined(tree, made(Kind.CLASS, line, name, block(body, line), *parents))
            case ast.Import(names) | ast.ImportFrom(_, names):
                return block(
                    (
                        self.imported(getattr(tree, "module", "") or "", each, line)
                        for each in names
                    ),
                    line,
                )
            case ast.If(test, body, otherwise):
                return made(Kind.IF, line, "", test, block(body, line), block(otherwise, line))
            case ast.For(target, values, body, []):
                return made(Kind.FOR, line, "", target, values, block(body, line))
            case ast.While(test, body, []):
                return made(Kind.WHILE, line, "", test, block(body, line))
            case ast.With(items, body):
                unread = Node(Kind.UNREAD, line, "with")
                bound = (
                    made(Kind.ASSIGN, line, "", each.optional_vars, unread)
                    for each in items
                    if each.optional_vars
                )
                return block([*bound, *body], line)
            case ast.Try(body, _, otherwise, final):
                # Nothing that is understood here raises, so no handler is reached.
                return block([*body, *otherwise, *final], line)
            case ast.Return(value):
                return made(Kind.JUMP, line, "return", value)
            case ast.Break() | ast.Continue() | ast.Raise():
                return made(Kind.JUMP, line, _JUMPS[type(tree)])
            case ast.Global(names) | ast.Nonlocal(names):
                return made(Kind.GLOBAL, line, type(tree).__name__.lower(), *map(ast.Name, names))
            case ast.Pass() | ast.Assert():
                return made(Kind.NOTHING, line)
            case ast.Delete(targets):
                unread = Node(Kind.UNREAD, line, "del")
                owners = (getattr(each, "value", each) for each in targets)
                return block((made(Kind.ASSIGN, line, "", each, unread) for each in owners), line)
        inner = (
            each
            for part in ast.iter_child_nodes(tree)
            for each in (part.body if isinstance(part, ast.match_case) else [part])
        )
        return made(
            Kind.UNREAD,
            line,
            f"this kind of {type(tree).__name__.lower()}",
            *(each for each in inner if isinstance(each, ast.stmt)),
        )

    def imported(self, module: str, alias: ast.alias, line: int) -> Node:
        first = alias.name if module or alias.asname else alias.name.partition(".")[0]
        path = Node(Kind.IMPORT, line, f"{module}.{first}".lstrip("."))
        return path if first == "*" else self.assigned(alias.asname or first, path)

    def expression(self, tree: ast.AST | None, line: int) -> Node:
        made = self.made
        match tree:
            case None | ast.Constant(None):
                return made(Kind.NOTHING, line)
            case ast.Constant(bool(value)):
                return made(Kind.TRUTH, line, str(int(value)))
            case ast.Constant(int(number) | float(number)) if abs(number) < 1e308:
                return made(Kind.NUMBER, line, repr(number))
            case ast.Constant(str(text)):
                return made(Kind.STRING, line, text)
            case ast.Name(name):
                return made(Kind.NAME, line, name)
            case ast.BinOp(left, ast.Div(), right) if self.truncates and not self.has_float(tree):
                return made(Kind.OPERATOR, line, "2/", left, right)
            case ast.BinOp(left, sign, right):
                return made(Kind.OPERATOR, line, _SIGNS.get(type(sign), "a shift"), left, right)
            case ast.UnaryOp(unary, inner):
                return made(Kind.OPERATOR, line, _SIGNS[type(unary)], inner)
            case ast.BoolOp(word, values):
                return self.joined(_SIGNS[type(word)], [self.node(each, line) for each in values])
            case ast.Compare(left, signs, others):
                pairs = zip(signs, pairwise([left, *others]), strict=True)
                return self.joined(
                    "&&",
                    [made(Kind.OPERATOR, line, _SIGNS[type(sign)], *pair) for sign, pair in pairs],
                )
            case ast.Call(function, arguments, keywords):
                named = (
                    made(
                        Kind.KEYWORD if each.arg else Kind.STAR, line, each.arg or "**", each.value
                    )
                    for each in keywords
                )
                return made(Kind.CALL, line, "", function, *arguments, *named)
            case ast.Starred(inner):
                return made(Kind.STAR, line, "*", inner)
            case ast.Subscript(owner, index):
                return made(
                    Kind.INDEX,
                    line,
                    "[",
                    owner,
                    *(index.elts if isinstance(index, ast.Tuple) else [index]),
                )
            case ast.Slice(start, stop, step):
                return made(Kind.SLICE, line, "", start, stop, step)
            case ast.Attribute(owner, name):
                return made(Kind.MEMBER, line, name, owner)
            case ast.List(items) | ast.Tuple(items):
                return made(Kind.LIST, line, "", *items)
            case ast.Dict(keys, items):
                return made(
                    Kind.DICT,
                    line,
                    "",
                    *(each for pair in zip(keys, items, strict=True) for each in pair),
                )
            case ast.Lambda(given, body):
                return self.function("", given, self.node(body, line), line)
            case ast.IfExp(test, body, otherwise):
                return made(Kind.IF, line, "", test, body, otherwise)
            case ast.NamedExpr(target, inner):
                return made(Kind.ASSIGN, line, "", target, inner)
            case ast.ListComp(item, loops) | ast.GeneratorExp(item, loops):
                return self.comprehension("list", made(Kind.ITEM, line, "", item), loops)
            case ast.DictComp(key, item, loops):
                return self.comprehension("dict", made(Kind.ITEM, line, "", key, item), loops)
        return made(Kind.UNREAD, line, "this kind of value")

    def joined(self, sign: str, parts: list[Node]) -> Node:
        return reduce(lambda a, b: Node(Kind.OPERATOR, a.line, sign, (a, b)), parts)

    def comprehension(self, kind: str, body: Node, loops: list[ast.comprehension]) -> Node:
        for loop in reversed(loops):
            for test in reversed(loop.ifs):
                body = self.made(Kind.IF, body.line, "", test, body, None)
            body = self.made(Kind.FOR, body.line, "", loop.target, loop.iter, body)
        return self.made(Kind.COMPREHENSION, body.line, kind, body)
