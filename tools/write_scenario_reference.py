"""Write `docs/scenario.md` from the schema. A test fails when the page is out of date."""

import datetime
import json
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from gridflock.abm import Scenario
from gridflock.abm.scenario.conditions import CONDITIONS
from gridflock.common.problems import allowed_range, sections_of

PAGE = Path(__file__).resolve().parents[1] / "docs" / "scenario.md"
INTRODUCTION = """\
# Scenario keys

<!-- Made by tools/write_scenario_reference.py. Change the settings classes, not this page. -->

This page lists every setting of a run. The settings are called keys, and a scenario is a TOML file of them, as the
[tutorial](tutorial.md#a-first-run) shows. A key that is left out keeps its default, and `--set KEY=VALUE` changes one
for a single command. A run's folder holds a `scenario.toml` with every key, which repeats the run. Money is in one
currency throughout.

Some keys apply **only if** a condition holds. Where it does not, a run refuses such a key unless it is at its default.
A sweep refuses it only if it applies in none of the runs, and otherwise leaves it out of those in which it does not.
A key is not refused because its effect happens to be nil: nobody takes part, a limit never binds, or the run is short.
"""


def page() -> str:
    return INTRODUCTION + "".join(_tables(Scenario, Scenario(), "Top level", "", ""))


def _tables(model: type[BaseModel], defaults: BaseModel | None, title: str, about: str, prefix: str) -> Iterator[str]:
    fields = model.model_fields
    sections = {name: found for name, field in fields.items() if (found := list(sections_of(field.annotation)))}
    yield f"\n## {title}\n\n" + f"{about}\n\n" * bool(about)
    plain = [name for name in fields if name not in sections]
    yield "| key | default | allowed | meaning |\n|---|---|---|---|\n" * bool(plain)
    for name in plain:
        field = fields[name]
        default = field.get_default(call_default_factory=True) if defaults is None else getattr(defaults, name)
        shown = "needed" if defaults is None and field.is_required() else _shown(default)
        yield f"| `{prefix}{name}` | {shown} | {_allowed(field)} | {_meaning(prefix + name, field)} |\n"
    described: dict[type[BaseModel], str] = {}
    for name, kinds in sections.items():
        value, key, about = getattr(defaults, name, None), prefix + name, _meaning(prefix + name, fields[name])
        heading = f"`[[{key}]]`" if isinstance(value, tuple | list) else f"`[{key}]`"
        for kind in kinds:
            if kind in described and not isinstance(value, BaseModel):
                yield f"\n## {heading}\n\n{about} The keys are those of `[{described[kind]}]`.\n"
                continue
            described[kind] = key
            yield from _tables(kind, value if isinstance(value, BaseModel) else None, heading, about, f"{key}.")


def _allowed(field: FieldInfo) -> str:
    kinds = (field.annotation, *typing.get_args(field.annotation))
    choices = [
        choice for kind in kinds if typing.get_origin(kind) is typing.Literal for choice in typing.get_args(kind)
    ]
    return ", ".join(f"`{choice}`" for choice in choices) or allowed_range(field)


def _shown(value: Any) -> str:
    if value is None:
        return "none"
    return f"`{value if isinstance(value, datetime.date) else json.dumps(value, default=str)}`"


def _meaning(key: str, field: FieldInfo) -> str:
    text = " ".join((field.description or "").split()).replace("|", r"\|")
    needs = [condition.words for each, condition in CONDITIONS if each == key]
    return f"{text} **Only if** {'; and '.join(needs)}." if needs else text


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
