"""Writes docs/api.md from the signatures and docstrings of the public names."""

import importlib
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import fastmm

PAGE = Path(__file__).resolve().parents[1] / "docs" / "api.md"
INTRODUCTION = """\
# API reference

`make docs` writes this page from the docstrings. The examples assume `import fastmm` and
`import numpy as np`.
"""
# Sections of a numpydoc docstring that list names, each with an indented description.
LISTS = {"Parameters", "Attributes", "Raises", "Returns", "Yields", "See Also"}


def modules(*, private: bool = False) -> list[ModuleType]:
    """The package and its public submodules, or all of its submodules."""
    names = [info.name for info in pkgutil.walk_packages(fastmm.__path__, "fastmm.")]
    if not private:
        names = [name for name in names if "._" not in name]
    return [fastmm, *map(importlib.import_module, sorted(names))]


def public_objects(module: ModuleType) -> Iterator[tuple[str, Any]]:
    """The functions and classes that a module exports."""
    own = [
        name
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__ and not name.startswith("_")
    ]
    for name in getattr(module, "__all__", own):
        value = getattr(module, name)
        if inspect.isclass(value) or inspect.isroutine(value):
            yield name, value


def public_members(cls: type) -> Iterator[tuple[str, Any]]:
    """The methods and properties that a class has from this package, in the order of the source."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("fastmm")]
    for name in dict.fromkeys(name for base in ours for name in vars(base)):
        member = getattr(cls, name, None)
        is_member = inspect.isroutine(member) or isinstance(member, property | cached_property)
        if is_member and not name.startswith("_"):
            yield name, member


def signature(value: Any) -> str:
    """The parameters with their defaults, without annotations; empty for a property."""
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return ""
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    if any(p.name.startswith("_") for p in bare):
        return ""
    text = str(inspect.Signature(bare))
    return re.sub(r"<(?:function|class|built-in function) '?([\w.]+)[^>]*>", r"\1", text)


def markdown(docstring: str) -> str:
    """A docstring in Markdown: examples are fenced, and numpydoc's sections become lists."""
    text = re.sub(r"(?m)^(\w[\w ]*)\n-{3,}\n", "\n\0\\1\n\n", docstring)
    text = re.sub(r":(?:func|class|meth|mod|attr):`~?", "`", text).replace("``", "`")
    blocks: list[str] = []
    section = ""
    for paragraph in filter(None, re.split(r"\n\s*\n", text.strip("\n"))):
        prose, prompt, rest = re.split(r"(?m)(^ *>>> |\Z)", paragraph, maxsplit=1)
        if prose.startswith("\0"):
            section = prose[1:]
            if section != "Examples":
                blocks.append(f"**{section}**")
        elif section in LISTS and "\n " in prose:
            blocks.append(_list(prose))
        elif prose.startswith("    "):
            blocks.append(f"```text\n{textwrap.dedent(prose).rstrip()}\n```")
        elif prose:
            blocks.append(_escaped(prose.rstrip().replace("::\n", ":\n")))
        if prompt:
            blocks.append(f"```pycon\n{textwrap.dedent(prompt + rest).rstrip()}\n```")
    return "\n\n".join(blocks).replace("```\n\n```pycon\n", "")


def _escaped(prose: str) -> str:
    """Prose whose stars and angle brackets, outside code, are not taken for markup."""
    return re.sub(r"(`[^`]*`)|(\*(?=\S)|<(?=[A-Za-z]))", lambda m: m[1] or "\\" + m[2], prose)


def _list(paragraph: str) -> str:
    items = []
    for item in re.split(r"\n(?=\S)", paragraph.strip()):
        name, _, description = item.partition("\n")
        items.append(f"- `{name}`: {_escaped(' '.join(description.split()))}".rstrip(": "))
    return "\n".join(items)


def _entry(level: int, name: str, value: Any) -> Iterator[str]:
    yield f"{'#' * level} {name}"
    if parameters := signature(value):
        yield f"`{name}{parameters}`"
    if docstring := inspect.getdoc(value):
        yield markdown(docstring)


def _link(label: str, heading: str) -> str:
    return f"[`{label}`](#{heading.lower().replace('.', '')})"


def render() -> str:
    """The whole page."""
    contents = ["| module | names |", "|---|---|"]
    body: list[str] = []
    anchors: list[str] = []
    for module in modules():
        body += _entry(2, module.__name__, module)
        links = []
        for name, value in public_objects(module):
            heading = f"{module.__name__}.{name}"
            # Anchors ignore case, and a repeated one gets a number: `pluq` and `PLUQ`.
            repeats = anchors.count(heading.lower())
            anchors.append(heading.lower())
            links.append(_link(name, f"{heading}-{repeats}" if repeats else heading))
            body += _entry(3, heading, value)
            if inspect.isclass(value):
                for member_name, member in public_members(value):
                    body += _entry(4, f"{name}.{member_name}", member)
        contents.append(f"| {_link(module.__name__, module.__name__)} | {', '.join(links)} |")
    return "\n\n".join([INTRODUCTION.rstrip(), "\n".join(contents), *body]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
