"""The short summary that an object shows in a notebook."""

from collections.abc import Iterable
from html import escape


def html_summary(title: str, rows: Iterable[tuple[str, object]], *notes: str) -> str:
    cells = "".join(f"<tr><td>{escape(name)}</td><td>{escape(str(value))}</td></tr>" for name, value in rows)
    paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes)
    return f'<div class="tex2jax_ignore"><b>{escape(title)}</b><table>{cells}</table>{paragraphs}</div>'
