"""Typesets the manual's equations as MathML while the site is built, so that a browser needs no script for them."""

import html
import re
from typing import Any

from latex2mathml.converter import convert

_BLOCK = re.compile(r'(?<=<div class="arithmatex">)\\\[(.*?)\\\](?=</div>)', re.DOTALL)


def on_page_content(content: str, **_: Any) -> str:
    return _BLOCK.sub(lambda found: _typeset(html.unescape(found[1])), content)


def _typeset(latex: str) -> str:
    """The converter passes on a command that it does not know, and the reader would see it."""
    mathml = convert(latex.strip(), display="block")
    if unknown := re.findall(r"\\\w+", mathml):
        raise ValueError(f"{', '.join(unknown)} cannot be typeset, in: {latex}")
    return mathml
