"""Takes the comments that mark measured figures out of the site, where they would part a number from its unit."""

import re
from typing import Any

_CODE_OR_MARKER = re.compile(r"(^```.*?^```)|<!--\w+\.\w+-->|^<!-- table: \w+\.\w+ -->\n", re.DOTALL | re.MULTILINE)


def on_page_markdown(markdown: str, **_: Any) -> str:
    return _CODE_OR_MARKER.sub(lambda found: found[1] or "", markdown)
