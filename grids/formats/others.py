"""Network formats that are recognised, so that a refusal can say what the file is, but not read."""

import re

_BY_SUFFIX = {".rawx": "PSS/E RAWX", ".sav": "PSS/E or PSLF", ".epc": "PSLF", ".pwb": "PowerWorld", ".dss": "OpenDSS"}
_BY_CONTENT = {
    "PSS/E RAW": r"\A(@!.*\n)*\s*[01]\s*,\s*\d+\.\d*\s*(,[^/\n]*)?/.*PSS|^\s*0\s*/\s*END OF [\w -]+ DATA|\A@!\s*IC\b"
    r"|\A\s*[01]\s*,\s*\d+\.\d*.*\n.*\n.*\n\s*\d+\s*,\s*'[^'\n]{8,}'\s*,\s*\d+\.\d*\s*,\s*[1-4]\s*,",
    "IEEE Common Data Format": r"^BUS DATA FOLLOWS",
}


def other_network_format(name: str, start: str) -> str | None:
    """What the file is and what to do about it, by its name and the start of its text."""
    found = [kind for suffix, kind in _BY_SUFFIX.items() if name.lower().endswith(suffix)]
    found += [kind for kind, pattern in _BY_CONTENT.items() if re.search(pattern, start[:100_000], re.I | re.M)]
    if not found:
        return None
    how = "MATPOWER's psse2mpc and savecase convert it" if found[0] == "PSS/E RAW" else "Convert it"
    kind = f"{'an' if found[0][0] in 'AEIOU' else 'a'} {found[0]}"
    return f"this is {kind} network, which is not read. {how} to a MATPOWER .m file, which grid.case takes."
