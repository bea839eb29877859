"""Python's own syntax tree, in the shared form. `ast.parse` runs nothing."""

import ast
import re
import warnings
from collections.abc import Iterable
from functools import reduce
from itertools import chain, pairwise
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
    ast.Is: "is",
    ast.IsNot: "not is",
    ast.In: "in",
    ast.NotIn: "not in",
}
_JUMPS: dict[type, str] = {ast.Break: "break", ast.Continue: "continue", ast.Raise: "stop"}
# These go through the whole of an iterator at once, so that it may as well be a list.
_CONSUMING = re.compile(r"list|tuple|dict|min|max|f?sum|prod|extend|update")
_OLD_PRINT = re.compile(r"(^\s*+|:\s*+)print\b(?!\s*+[(=]).*")
_MAGIC = re.compile(r"(\s*+)(?:%time\s++(.+)|(%pylab.*)|[%!](?!run|load\b|store|reset).*)")


def parse(text: str) -> Node:
    lines, is_old = dedent(text).split("\n"), False
    for _ in range(MAX_MENDED):
        try:
            with warnings.catch_warnings(action="ignore"):
                module = ast.parse("\n".join(lines))
        except SyntaxError as error:
            row = min(error.lineno or 1, len(lines)) - 1
            mistake = LineError(row + 1, f"this is not Python 3 ({error.msg.rstrip('.')[:80]}).")
            if magic := _MAGIC.fullmatch(lines[row]):
                lines[row] = magic[1] + (
                    magic[2] or ("from pylab import *" if magic[3] else "pass")
                )
            elif _OLD_PRINT.search(lines[row]):
                lines[row], is_old = _OLD_PRINT.sub(r"\1pass", lines[row]), True
            else:
                raise mistake from None
        except (MemoryError, ValueError):  # The parser's own stack is full.
            raise RecursionError from None
        else:
            truncates = is_old and not re.search(r"__future__.*division", text)
            return _Translator(truncates).block(module.body, 1)
    raise mistake


def _has(tree: ast.AST, *kinds: type) -> bool:
    return any(isinstance(part, kinds) for part in ast.walk(tree))


def _has_late_call(generator: ast.GeneratorExp) -> bool:
    first, *others = generator.generators
    return any(_has(part, ast.Call) for part in (generator.elt, *first.ifs, *others))


class _Translator:
    """In Python 2, / rounds whole numbers down. Such a division gets the sign `2/`."""

    def __init__(self, truncates: bool) -> None:
        self.truncates = truncates

    def made(self, kind: Kind, line: int, text: str = "", *parts: ast.AST | Node | None) -> Node:
        nodes = (part if isinstance(part, Node) else self.node(part, line) for part in parts)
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
        for decorator in reversed(tree.decorator_list):
            value = self.made(Kind.CALL, value.line, "", decorator, value)
        return self.assigned(tree.name, value)

    def function(self, name: str, given: ast.arguments, body: Node, line: int) -> Node:
        plain = [*given.posonlyargs, *given.args]
        required = [None] * (len(plain) - len(given.defaults))
        defaults = [*required, *given.defaults, *given.kw_defaults]
        parameters = [
            self.made(Kind.KEYWORD, line, parameter.arg, *filter(None, [default]))
            for parameter, default in zip([*plain, *given.kwonlyargs], defaults, strict=True)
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
            case ast.Assign([ast.Tuple() | ast.List() as target], value):
                return made(Kind.ASSIGN, line, "", target, self.consumed(value, line))
            case ast.Assign(targets, value):
                return reduce(
                    lambda inner, target: made(Kind.ASSIGN, line, "", target, inner),
                    targets,
                    self.node(value, line),
                )
            case ast.AnnAssign(target, _, value):
                return made(Kind.ASSIGN, line, "", target, value) if value else block([], line)
            case ast.AugAssign(target, sign, value):
                return made(Kind.ASSIGN, line, _SIGNS.get(type(sign), "a shift"), target, value)
            case ast.FunctionDef(name, given, body):
                steps = block([*body, Node(Kind.NOTHING, line)], line)
                if _has(tree, ast.Yield, ast.YieldFrom):
                    steps = made(Kind.UNREAD, line, "a generator", steps)
                return self.defined(tree, self.function(name, given, steps, line))
            case ast.ClassDef(name, bases, keywords, body):
                declared = (
                    made(Kind.KEYWORD, line, ast.unparse(field.target))
                    for field in body
                    if isinstance(field, ast.AnnAssign)
                    and "ClassVar" not in ast.unparse(field.annotation)
                )
                # A private name belongs to its own class, and an InitVar is no attribute.
                pattern = r"\bInitVar\b|\.__\w*[^\W_]\b" if bases else r"\bInitVar\b"
                odd = [None] if keywords or re.search(pattern, ast.unparse(tree)) else []
                steps = block([*declared, *body], line)
                return self.defined(tree, made(Kind.CLASS, line, name, steps, *bases, *odd))
            case ast.Import(names) | ast.ImportFrom(_, names):
                module = getattr(tree, "module", "") or ""
                return block((self.imported(module, alias, line) for alias in names), line)
            case ast.If(test, body, otherwise):
                return made(Kind.IF, line, "", test, block(body, line), block(otherwise, line))
            case ast.For(target, values, body, []):
                return made(Kind.FOR, line, "", target, values, block(body, line))
            case ast.While(test, body, []):
                return made(Kind.WHILE, line, "", test, block(body, line))
            case ast.With([ast.withitem(manager)], body) if "suppress(" in ast.unparse(manager):
                return made(Kind.TRY, line, "", block(body, line), None)
            case ast.With(items, body):
                return block([*(self.entered(item, line) for item in items), *body], line)
            case ast.Try(body, handlers, otherwise, final):
                bodies = [block(handler.body, line) for handler in handlers]
                handler = bodies[0] if len(bodies) == 1 else made(Kind.UNREAD, line, "try", *bodies)
                tried = block([*body, *otherwise], line)
                steps = made(Kind.TRY, line, "", tried, handler) if handlers else tried
                if final and _has(tree, ast.Return, ast.Break, ast.Continue):
                    steps = block([made(Kind.UNREAD, line, "finally", *final), steps], line)
                return block([steps, *final], line)
            case ast.Return(value):
                return made(Kind.JUMP, line, "return", value)
            case ast.Break() | ast.Continue() | ast.Raise():
                return made(Kind.JUMP, line, _JUMPS[type(tree)])
            case ast.Global(names) | ast.Nonlocal(names):
                return made(Kind.GLOBAL, line, type(tree).__name__.lower(), *map(ast.Name, names))
            case ast.Pass():
                return made(Kind.NOTHING, line)
            case ast.Assert(test):
                return made(Kind.IF, line, "", test, None, made(Kind.JUMP, line, "stop"))
            case ast.Delete(targets):
                gone = made(Kind.UNREAD, line, "del")
                return block((self.deleted(target, gone) for target in targets), line)
            case ast.For() | ast.While():
                last, tree.orelse = block(tree.orelse, line), []
                return block([tree, made(Kind.UNREAD, line, "else", last)], line)
        raise LineError(line, f"{type(tree).__name__} statements are not understood.")

    def entered(self, item: ast.withitem, line: int) -> Node:
        """Return the start of a `with`, as a call of its manager's method."""
        method = self.made(Kind.MEMBER, line, "with", item.context_expr)
        value = self.made(Kind.CALL, line, "", method)
        target = item.optional_vars
        return self.made(Kind.ASSIGN, line, "", target, value) if target else value

    def deleted(self, target: ast.expr, gone: Node) -> Node:
        if isinstance(target, ast.Subscript):
            method = ast.Attribute(target.value, "pop")
            return self.called(ast.Call(method, [target.slice], []), gone.line)
        return self.made(Kind.ASSIGN, gone.line, "", target, gone)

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
            case ast.BinOp(left, ast.Div(), right) if self.truncates:
                return made(Kind.OPERATOR, line, "2/", left, right)
            case ast.BinOp(left, sign, right):
                return made(Kind.OPERATOR, line, _SIGNS.get(type(sign), "a shift"), left, right)
            case ast.UnaryOp(unary, inner):
                return made(Kind.OPERATOR, line, _SIGNS[type(unary)], inner)
            case ast.BoolOp(word, values):
                return self.joined(_SIGNS[type(word)], [self.node(part, line) for part in values])
            case ast.Compare(left, signs, others):
                pairs = zip(signs, pairwise([left, *others]), strict=True)
                return self.joined("&&", [self.compared(sign, pair, line) for sign, pair in pairs])
            case ast.GeneratorExp() | ast.Call(ast.Name("map")):
                return made(Kind.UNREAD, line, "an iterator here", self.consumed(tree, line))
            case ast.Call():
                return self.called(tree, line)
            case ast.keyword(name, value):
                return made(Kind.KEYWORD if name else Kind.STAR, line, name or "**", value)
            case ast.Starred(inner):
                return made(Kind.STAR, line, "*", self.consumed(inner, line))
            case ast.Subscript(owner, index):
                indices = index.elts if isinstance(index, ast.Tuple) else [index]
                return made(Kind.INDEX, line, "[", owner, *indices)
            case ast.Slice(start, stop, step):
                return made(Kind.SLICE, line, "", start, stop, step)
            case ast.Attribute(owner, name):
                return made(Kind.MEMBER, line, name, owner)
            case ast.List(items) | ast.Tuple(items):
                return made(Kind.LIST, line, "(" if isinstance(tree, ast.Tuple) else "[", *items)
            case ast.Dict(keys, items):
                marks = (key or made(Kind.KEYWORD, line, "**") for key in keys)
                return made(Kind.DICT, line, "", *chain(*zip(marks, items, strict=True)))
            case ast.JoinedStr(pieces):
                shown = (piece.value for piece in pieces if isinstance(piece, ast.FormattedValue))
                return self.block([*shown, Node(Kind.UNREAD, line, "an f-string")], line)
            case ast.Lambda(given, body):
                return self.function("", given, self.node(body, line), line)
            case ast.IfExp(test, body, otherwise):
                return made(Kind.IF, line, "", test, body, otherwise)
            case ast.NamedExpr(target, inner):
                return made(Kind.ASSIGN, line, "", target, inner)
            case ast.ListComp() | ast.DictComp() if _has(tree, ast.NamedExpr):
                raise LineError(line, ":= in a comprehension is not understood. Write a loop.")
            case ast.ListComp(item, loops):
                return self.comprehension("[", made(Kind.ITEM, line, "", item), loops)
            case ast.DictComp(key, item, loops):
                return self.comprehension("{", made(Kind.ITEM, line, "", key, item), loops)
        parts = (part for part in ast.iter_child_nodes(tree) if isinstance(part, ast.expr))
        return made(Kind.UNREAD, line, "this kind of value", *parts)

    def consumed(self, tree: ast.expr, line: int) -> Node:
        """Return a value that is gone through at once, where an iterator is as good as a list."""
        if isinstance(tree, ast.GeneratorExp):
            return self.node(ast.ListComp(tree.elt, tree.generators), line)
        if isinstance(tree, ast.Call):
            return self.called(tree, tree.lineno)
        return self.node(tree, line)

    def called(self, tree: ast.Call, line: int) -> Node:
        head = self.node(tree.func, line)
        is_eager = bool(_CONSUMING.fullmatch(head.text))
        if head.text in ("any", "all"):  # They may stop short, which matters only to a call.
            generators = (part for part in tree.args if isinstance(part, ast.GeneratorExp))
            is_eager = any(not _has_late_call(part) for part in generators)
        read = self.consumed if is_eager else self.node
        plain = [read(part, line) for part in tree.args]
        return self.made(Kind.CALL, line, "", head, *plain, *tree.keywords)

    def compared(self, operator: ast.cmpop, pair: tuple[ast.expr, ast.expr], line: int) -> Node:
        sign = _SIGNS[type(operator)]
        test = self.made(Kind.OPERATOR, line, sign.removeprefix("not "), *pair)
        return self.made(Kind.OPERATOR, line, "!", test) if sign.startswith("not ") else test

    def joined(self, sign: str, parts: list[Node]) -> Node:
        return reduce(lambda a, b: Node(Kind.OPERATOR, a.line, sign, (a, b)), parts)

    def comprehension(self, kind: str, body: Node, loops: list[ast.comprehension]) -> Node:
        for loop in reversed(loops):
            for test in reversed(loop.ifs):
                body = self.made(Kind.IF, body.line, "", test, body, None)
            body = self.made(Kind.FOR, body.line, "", loop.target, loop.iter, body)
        return self.made(Kind.COMPREHENSION, body.line, kind, body)
