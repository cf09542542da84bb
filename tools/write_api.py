"""Write docs/api.md from the docstrings of the public names: python tools/write_api.py"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import mselib
from mselib.controls import Controls
from mselib.files.output import write_text

PAGE = Path(__file__).resolve().parents[1] / "docs" / "api.md"
_OPENING = """# The public API

With `import mselib as mse`, these names keep working in later versions, as do the attributes that the
manual describes. Anything imported from a deeper module is internal. `help(mse.evaluate)` and its like give
the parameters, their units and an example. Units are tonnes, tonnes a year, years and fractions.
Rates are yearly, unless a name says "quarter".

`tools/write_api.py` makes this page from the docstrings.
"""


def modules(module: ModuleType = mselib, name: str = "mselib") -> Iterator[tuple[str, ModuleType]]:
    """The package and the public modules within it, under the names by which users reach them."""
    yield name, module
    for inner in module.__all__:
        if inspect.ismodule(value := getattr(module, inner)):
            yield from modules(value, f"{name}.{inner}")


def members(kind: type) -> dict[str, Any]:
    """A class's public methods and properties that this package wrote."""
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("mselib.")]
    named = {
        name: getattr(kind, name)
        for base in ours
        for name in vars(base)
        if name[0] != "_" and hasattr(kind, name)
    }
    return {name: one for name, one in named.items() if inspect.isroutine(one) or isinstance(one, property)}


def page() -> str:
    lines = [_OPENING]
    for name, module in modules():
        lines += [f"## `{name}`", "", _summary(module), "", "| Name | |", "|---|---|"]
        lines += [_row(one, getattr(module, one)) for one in sorted(module.__all__, key=str.lower)]
        lines.append("")
    return "\n".join(lines)


def _summary(value: Any) -> str:
    first = " ".join((inspect.getdoc(value) or "").split("\n\n")[0].split())
    return first.replace("|", "\\|")


def _row(name: str, value: Any) -> str:
    if not (callable(value) or inspect.ismodule(value)):
        return f"| `{name}` | {', '.join(map(str, value))} |"
    about = _summary(value)
    if inspect.isclass(value):
        inherited = members(mselib.Rule if issubclass(value, mselib.Rule) else Controls)
        own = [one for one in members(value) if one not in inherited or value is mselib.Rule]
        if own:
            about += f" Has {', '.join(f'`{one}`' for one in own)}."
    elif callable(value):
        bare = [
            one.replace(annotation=one.empty, default=one.empty)
            for one in inspect.signature(value).parameters.values()
        ]
        name += re.sub(r", /", "", str(inspect.Signature(bare)))
    return f"| `{name}` | {about} |"


if __name__ == "__main__":
    write_text(PAGE, page(), overwrite=True)
