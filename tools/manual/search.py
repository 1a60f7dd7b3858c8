"""Tells the site's search which page explains a word, where readers know it by another name than the page's title."""

from typing import Any

_WORDS = {
    "ageing.md": ["aging", "degradation"],
    "designs.md": ["zonal", "redispatch", "RoCoF", "ORDC"],
    "frequency.md": ["AGC"],
    "how-to/data.md": ["your own prices", "CSV"],
    "market.md": ["LMP", "nodal prices", "SCUC", "SCED", "PTDF", "LODF"],
    "offers.md": ["VPP", "virtual power plant"],
    "year.md": ["sample-days"],
}


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if words := _WORDS.get(page.file.src_uri):
        page.meta["tags"] = words
    return markdown
