"""Python's parser, for one thread at a time.

Some releases of CPython 3.11 and 3.12 keep its depth in one counter for all threads, and raise a SystemError
if a collection of garbage lets another thread in meanwhile. A worker of many threads soon meets that.
"""

import ast
import threading

_turn = threading.RLock()


def parse_module(text: str) -> ast.Module:
    with _turn:
        return ast.parse(text)


def parse_expression(text: str) -> ast.expr:
    with _turn:
        return ast.parse(text, mode="eval").body
