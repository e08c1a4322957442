"""The version of a user's code: a hash of all that may change its results."""

import ast
import hashlib
from collections.abc import Mapping


def code_version(*groups: Mapping[str, bytes]) -> str:
    """A hash, in 12 hexadecimal digits, of these files' names and contents, less the comments in Python's."""
    digest = hashlib.blake2b(digest_size=6)
    for name, content in sorted(file for files in groups for file in files.items()):
        meaning = without_comments(content) if name.endswith(".py") else content
        digest.update(repr((name, len(meaning))).encode() + meaning)
    return digest.hexdigest()


def without_comments(source: bytes) -> bytes:
    """A Python source in one layout, with no comments or docstrings. One that does not parse is unchanged."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # Importing it reports the line.
        return source
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
    return ast.unparse(tree).encode(errors="backslashreplace")
