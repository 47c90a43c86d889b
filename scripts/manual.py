"""What the site adds to MkDocs: the notebooks as pages, mathematics as MathML, the reference."""

import base64
import html
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from griffe import Extension
from latex2mathml.converter import convert
from mkdocs.structure.files import File

NOTEBOOKS = sorted((Path(__file__).resolve().parents[1] / "notebooks").glob("*.ipynb"))
_DEFAULTS = {"_ZERO": "0", "_ONE": "1", "_AUTO": "'auto'"}
_MATHEMATICS = re.compile(r'(?s)(<(span|div) class="arithmatex">)\\[(\[](.*?)\\[)\]](?=</\2>)')


class Reference(Extension):  # type: ignore[misc]
    """What the reference cannot read from the sources by itself."""

    def on_function_instance(self, *, func: Any, **_: Any) -> None:
        for parameter in func.parameters:
            name = str(parameter.default)
            if name in _DEFAULTS:
                parameter.default = _DEFAULTS[name]
            elif name.startswith("_") and name in func.module.members:
                parameter.default = func.module[name].value

    def on_instance(self, *, obj: Any, **_: Any) -> None:
        # A short docstring has its example without the heading that numpydoc asks for.
        if obj.docstring:
            text, *examples = obj.docstring.value.partition("Examples\n---")
            text = re.sub(r"(?ms)^>>> .*?(?=\n\n|\Z)", "```pycon\n\\g<0>\n```", text)
            obj.docstring.value = "".join([text, *examples])


def on_config(config: Any) -> None:
    (lessons,) = (part["Lessons"] for part in config.nav if "Lessons" in part)
    lessons += [f"lessons/{path.stem}.md" for path in NOTEBOOKS]


def on_files(files: Any, config: Any) -> None:
    for path in NOTEBOOKS:
        pictures: dict[str, bytes] = {}
        text = "\n\n".join(_blocks(path, pictures))
        for name, content in {f"{path.stem}.md": text.encode(), **pictures}.items():
            files.append(File.generated(config, f"lessons/{name}", content=content))


def _blocks(path: Path, pictures: dict[str, bytes]) -> Iterator[str]:
    """The cells and their stored outputs as Markdown. The pictures go into `pictures`, by name."""
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            yield source.replace("<details>", "<details markdown>").replace("](../docs/", "](../")
            continue
        yield f"```python\n{source}\n```"
        for output in cell["outputs"]:
            forms = output.get("data") or {"text/plain": output["text"]}
            data = {kind: "".join(lines) for kind, lines in forms.items()}
            if "image/png" in data:
                name = f"{path.stem}_{len(pictures)}.png"
                pictures[name] = base64.b64decode(data["image/png"])
                yield f"![The figure that this code draws]({name})"
            elif "text/latex" in data:
                yield f"$${data['text/latex'].strip('$')}$$"
            else:
                yield data.get("text/html") or f"```{{.text .output}}\n{data['text/plain']}\n```"


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"\]\(\.\./notebooks/(\w+)\.ipynb\)", r"](lessons/\1.md)", markdown)


def on_page_content(content: str, **_: Any) -> str:
    # GitHub needs a bar in a cell to be escaped, even in code.
    content = re.sub(r"<td>.*</td>", lambda cell: cell[0].replace(r"\|", "|"), content)
    return _MATHEMATICS.sub(_typeset, content)


def _typeset(match: re.Match[str]) -> str:
    latex = html.unescape(match[3]).replace("{aligned}", "{align*}")
    mathml: str = convert(latex, display="block" if match[2] == "div" else "inline")
    if unknown := re.search(r">(\\[A-Za-z]+)<", mathml):
        raise ValueError(f"cannot typeset {unknown[1]} in {latex}")
    # As an identifier, it would touch its neighbours.
    return match[1] + mathml.replace("<mi>log</mi>", '<mo lspace="0.17em" rspace="0.17em">log</mo>')
