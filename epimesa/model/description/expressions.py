"""A user's formula as an expression that can be read."""

import ast
import inspect
import numbers
from collections.abc import Callable
from typing import Any

from epimesa.disease.formula import Formula
from epimesa.disease.piecewise import Piecewise

_NEEDS_NO_BRACKETS = (ast.Name, ast.Constant, ast.Call, ast.Attribute, ast.Subscript)


def expression(formula: Formula) -> str:
    """The body of a function that is one expression; otherwise its name and arguments."""
    body = _body(formula.function) if formula.function else None
    return str(formula) if body is None else ast.unparse(body).replace(" * ", "·").replace(" / ", "/")


def factor(formula: Formula) -> str:
    """The expression, in brackets if a product needs them."""
    body = _body(formula.function) if formula.function else None
    return (
        expression(formula)
        if body is None or isinstance(body, _NEEDS_NO_BRACKETS)
        else f"({expression(formula)})"
    )


def _body(function: Callable[..., Any]) -> ast.expr | None:
    function = getattr(function, "__func__", function)
    try:
        module = ast.parse("".join(inspect.findsource(function)[0]))
        outside, code = inspect.getclosurevars(function), function.__code__
    except (
        OSError,
        TypeError,
        ValueError,
        SyntaxError,
        AttributeError,
    ):  # typed at a prompt, or no plain function
        return None
    arguments = list(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    found = [
        node
        for node in ast.walk(module)
        if isinstance(node, ast.Lambda | ast.FunctionDef)
        and (node.lineno, getattr(node, "name", "<lambda>")) == (code.co_firstlineno, code.co_name)
        and [each.arg for each in (*node.args.args, *node.args.kwonlyargs)] == arguments
    ]
    if len(found) > 1:  # lambdas that share a line differ in where their instructions lie
        spots = {(line, end) for _, line, _, end in code.co_positions()}
        found = [
            node
            for node in found
            if isinstance(node, ast.Lambda) and (node.body.end_lineno, node.body.end_col_offset) in spots
        ]
    body = _returned(found[0]) if len(found) == 1 else None
    return body and _WithValues({**outside.globals, **outside.nonlocals}, arguments).visit(body)


def _returned(node: ast.Lambda | ast.FunctionDef) -> ast.expr | None:
    if isinstance(node, ast.Lambda):
        return node.body
    statements = node.body[1:] if ast.get_docstring(node) else node.body
    return statements[0].value if len(statements) == 1 and isinstance(statements[0], ast.Return) else None


class _WithValues(ast.NodeTransformer):
    """Writes out the numbers that a function takes from around it, since the reader cannot see them."""

    def __init__(self, values: dict[str, Any], arguments: list[str]) -> None:
        self._numbers = {
            name: each
            for name, each in values.items()
            if isinstance(each, numbers.Real | Piecewise) and name not in arguments
        }

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id not in self._numbers:
            return node
        value = self._numbers[node.id]
        return ast.parse(
            repr(value) if isinstance(value, Piecewise) else f"{float(value):g}", mode="eval"
        ).body
