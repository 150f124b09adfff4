"""Fills docs/reference.md from the docstrings of everything that raydiff exports."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from numpy.typing import ArrayLike
from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation

PAGE = "docs/reference"
PUBLIC_MODULES = ("raydiff", "raydiff.parts")
KINDS = {"function": "Functions", "class": "Classes", "exception": "Errors", "data": "Values"}
# A line of a docstring such as "chains, tune: the number of ..."
ARGUMENT = re.compile(r"([a-z_]\w*(?:, \w+| \(or \w+\))*): (.*)")
# A heading above an indented block of such lines.
SECTION = re.compile(r"(Args|Keyword Args|Attributes|Returns|Raises):")


def kind_of(thing: Any) -> str:
    if inspect.isclass(thing):
        return "exception" if issubclass(thing, BaseException) else "class"
    return "function" if inspect.isroutine(thing) else "data"


def entries(module: ModuleType) -> Iterator[str]:
    exported = {name: getattr(module, name) for name in module.__all__}
    kinds = {name: kind_of(thing) for name, thing in exported.items() if not inspect.ismodule(thing)}
    yield f"## `{module.__name__}`"
    yield f"```{{eval-rst}}\n.. automodule:: {module.__name__}\n```"
    for kind, heading in KINDS.items():
        names = [name for name in kinds if kinds[name] == kind]
        options = [":members:", ":undoc-members:"] if kind in ("class", "exception") else []
        if kind == "exception":
            options.append(":show-inheritance:")
        if names:
            yield f"### {heading}"
        for name in names:
            directive = "\n   ".join([f".. auto{kind}:: {module.__name__}.{name}", *options])
            yield f"```{{eval-rst}}\n{directive}\n```"


def fill(app: Sphinx, page: str, source: list[str]) -> None:
    if page == PAGE:
        modules = [import_module(name) for name in PUBLIC_MODULES if find_spec(name)]
        source[0] = "\n\n".join([source[0], *(entry for module in modules for entry in entries(module))])


def list_arguments(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Docstrings give each argument a line. Sphinx would run those together, so they become a list."""
    rewritten, listing, margin = [], False, ""
    for line in lines:
        margin = margin if line.startswith(margin) else ""
        argument = ARGUMENT.fullmatch(line.removeprefix(margin))
        if section := SECTION.fullmatch(line):
            rewritten += [f".. rubric:: {section[1]}", ""]
            listing, margin = False, "    "
        elif argument and (listing or not rewritten or not rewritten[-1]):
            rewritten += [f"``{argument[1]}``", f"    {argument[2]}"]
            listing = True
        else:
            listing = listing and bool(line)
            rewritten.append(f"    {line.strip()}" if listing else line.removeprefix(margin))
    lines[:] = rewritten


def drop_filler(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Python gives each field of a named tuple a docstring that says only its position."""
    if lines and lines[0].startswith("Alias for field number"):
        lines.clear()


def name_array_types(
    app: Sphinx, what: str, name: str, thing: Any, options: Any, signature: str | None, returned: str | None
) -> tuple[str | None, str | None]:
    """Sphinx spells NumPy's ArrayLike out as a union of private types, three lines long."""
    spelt_out = stringify_annotation(ArrayLike, "smart")
    return signature and signature.replace(spelt_out, "ArrayLike"), returned


def setup(app: Sphinx) -> None:
    app.connect("source-read", fill)
    app.connect("autodoc-process-docstring", list_arguments)
    app.connect("autodoc-process-docstring", drop_filler)
    app.connect("autodoc-process-signature", name_array_types)
