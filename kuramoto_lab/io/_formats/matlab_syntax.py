"""Just enough of MATLAB's syntax to split a file into statements and work out plain arithmetic."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .reading import Reading

# Stands for "..." and the line end after it: white space that still counts as a line.
CONTINUED = "\r"
_NOISE = re.compile(
    r"""(?P<text>(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*")|[%#].*|(?P<more>\.\.\..*\n)"""
)
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def statements(reading: Reading, text: str) -> Iterator[tuple[int, str]]:
    """Each statement with its first line's number, without comments and with empty strings."""
    text = _NOISE.sub(
        lambda match: "''" if match["text"] else CONTINUED if match["more"] else "",
        _without_block_comments(text),
    )
    start = depth = 0
    line = 1
    for match in re.finditer(r"[][(){};,\n]", text + "\n"):
        sign = match[0]
        if sign in "[({":
            depth += 1
        elif sign in "])}":
            depth -= 1
        if depth < 0:
            break
        if depth == 0 and sign in ";,\n":
            statement = text[start : match.end()]
            if code := statement[: match.start() - start].strip():
                yield line, code
            line += line_count(statement)
            start = match.end()
    if depth:
        raise reading.error(
            "the brackets of this statement do not match. Is the file cut short?", f"line {line}"
        )


def line_count(code: str) -> int:
    return code.count("\n") + code.count(CONTINUED)


def _without_block_comments(text: str) -> str:
    if "%{" not in text:
        return text
    lines, depth = text.split("\n"), 0
    for i, line in enumerate(lines):
        if line.strip() == "%{":
            depth += 1
        if depth:
            lines[i] = ""
            if line.strip() == "%}":
                depth -= 1
    return "\n".join(lines)


def evaluate(expression: str, names: Mapping[str, Any]) -> float:
    """The value of arithmetic on numbers, `names` and calls of them; NaN for anything else."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.Name() | ast.Attribute():
                return names[ast.unparse(node)]
            case ast.UnaryOp(op=sign, operand=operand):
                return _OPERATORS[type(sign)](value(operand))
            # MATLAB reads a^b^c from the left, and Python from the right.
            case ast.BinOp(op=ast.Pow(), right=ast.BinOp(op=ast.Pow())):
                raise ValueError
            case ast.BinOp(left=left, op=sign, right=right):
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(func=function, args=arguments, keywords=[]):
                return value(function)(*map(value, arguments))
        raise ValueError

    if len(expression) > 200 or not re.fullmatch(r"[\w\s.,()^*/+-]+", expression):
        return math.nan
    try:
        python = " ".join(expression.replace("^", "**").split())
        return float(value(ast.parse(python, mode="eval").body))
    except (SyntaxError, LookupError, ArithmeticError, TypeError, ValueError):
        return math.nan
