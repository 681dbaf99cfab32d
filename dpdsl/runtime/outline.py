"""What a module of Numba functions holds, read from its source so that using it needs no Numba.

A function's *form* is a hash of its code and of all that this uses, without comments and with names numbered. Object
code is kept by form, so recurrences and kernels that have a function in common compile it once.
"""

from __future__ import annotations

import ast
import builtins
import copy
from collections.abc import Iterator
from typing import Any

from dpdsl.support import store

_COMPILERS = {"njit", "entry", "lean", "kernel"}  # decorators of the functions that Python may call


def _named(statement: ast.stmt) -> Iterator[tuple[str, ast.stmt]]:
    """Each name that it defines, with as much of it as that takes. ValueError if it may do more than define names."""
    if isinstance(statement, ast.Import | ast.ImportFrom):
        for alias in statement.names:
            alone = copy.copy(statement)
            alone.names = [alias]
            yield alias.asname or alias.name.partition(".")[0], alone
    elif isinstance(statement, ast.FunctionDef | ast.ClassDef):
        yield statement.name, statement
    elif isinstance(statement, ast.Assign):
        for node in (node for target in statement.targets for node in ast.walk(target)):
            if isinstance(node, ast.Subscript | ast.Attribute):
                raise ValueError
            if isinstance(node, ast.Name):
                yield node.id, statement
    elif not _is_docstring(statement):
        raise ValueError


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _is_compiled(statement: ast.stmt) -> bool:
    decorators = getattr(statement, "decorator_list", ())
    return any(getattr(getattr(decorator, "func", decorator), "id", None) in _COMPILERS for decorator in decorators)


def _words(node: Any) -> Iterator[Any]:
    """The tree in a row. A variable stays a node."""
    if isinstance(node, ast.Name | ast.arg):
        yield node
    elif isinstance(node, ast.AST):
        yield type(node).__name__
        yield from _words([value for _, value in ast.iter_fields(node)])
    elif isinstance(node, list):
        parts = [part for part in node if not _is_docstring(part)]
        yield len(parts)
        for part in parts:
            yield from _words(part)
    else:
        yield repr(node)


class _Forms(dict[str, str]):
    def __init__(self, statements: dict[str, ast.stmt], keywords: set[str | None]) -> None:
        self._statements, self._meaningful = statements, {*vars(builtins), *keywords}

    def __missing__(self, name: str) -> str:
        self[name], statement = name, self._statements[name]  # until it is known, for a function that calls itself
        numbers: dict[str, int] = {}
        words = []
        for word in _words(statement):
            if isinstance(word, ast.AST):
                variable = word.id if isinstance(word, ast.Name) else vars(word)["arg"]
                is_target = isinstance(statement, ast.Assign) and isinstance(getattr(word, "ctx", None), ast.Store)
                if variable in self._statements:
                    meaning = str(variable == name) if is_target else self[variable]
                else:
                    meaning = variable * (variable in self._meaningful)
                word = numbers.setdefault(variable, len(numbers)), meaning
            words.append(word)
        self[name] = store.digest(*words)
        return self[name]


def outline(source: str) -> tuple[dict[str, str], dict[str, tuple[str, list[str]]]]:
    """The form of each compiled function; and for each other name, its statement and the names which that uses."""
    tree = ast.parse(source)
    compiled = [vars(statement)["name"] for statement in tree.body if _is_compiled(statement)]
    try:
        named = [pair for statement in tree.body for pair in _named(statement)]
    except ValueError:
        named = []
    statements = dict(named)
    if not named or len(statements) < len(named):  # only running all of it would tell what its names mean
        return {name: store.digest(source, name) for name in compiled}, {}
    inside = (
        node for statement in tree.body if getattr(statement, "decorator_list", ()) for node in ast.walk(statement)
    )
    forms = _Forms(statements, {node.arg for node in inside if isinstance(node, ast.keyword)})
    lines, plain = source.split("\n"), {}
    for name, statement in statements.items():
        if not getattr(statement, "decorator_list", ()):
            is_function = isinstance(statement, ast.FunctionDef)
            text = (
                "\n".join(lines[statement.lineno - 1 : statement.end_lineno]) if is_function else ast.unparse(statement)
            )
            used = {node.id for node in ast.walk(statement) if isinstance(node, ast.Name)} & set(statements)
            plain[name] = text, sorted(used - {own for own, _ in _named(statement)})
    return {name: forms[name] for name in compiled}, plain
