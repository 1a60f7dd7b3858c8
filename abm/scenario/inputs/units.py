"""Units of power, energy and price, as headers spell them."""

import re
from dataclasses import dataclass
from typing import Literal

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_CURRENCIES = (
    r"(?:us|au?|nz|ca?|r)?\$|[€£¥₹]|euros?|dollars?|eur|usd|gbp|aud|nzd|cad|chf|[nsd]ek|nok|dkk|pln|czk|huf|ron|bgn"
    r"|jpy|yen|inr|rs|brl|cny|krw|mxn|sgd|zar|try|kr|zł"
)
_HUNDREDTHS = r"(?:euro?|€|\$)?\s?-?(?:cents?|ct|c)|¢|pence|p|[øö]re|rp|c€"
_PHYSICAL = r"(?P<prefix>[kmgt]?)w(?P<hours>[-·\s]?h(?:rs?|ours?)?)?"
_PER = r"\s*(?:/|[\s_]per[\s_]|_)\s*"
_PRICE = re.compile(rf"(?:(?:(?P<money>{_CURRENCIES})|(?P<small>{_HUNDREDTHS})){_PER}|per[\s_]|/){_PHYSICAL}(?:/h)?")
_AMOUNT = re.compile(rf"{_PHYSICAL}(?:e|el|ac|dc)?(?:{_PER}(?P<each>h|hh|half[\s-]?hour|hour|interval|\d+\s?min))?")
_RELATIVE = re.compile(r"p\.?u\.?|per unit|relative|%|percent|kw/kwp|w/wp|mw/mw")


@dataclass(frozen=True)
class Unit:
    """`scale` turns a value into W, Wh, money for each Wh (or for each W and hour), or a plain ratio."""

    name: str
    kind: Literal["power", "energy", "price", "relative"]
    scale: float


def parse_unit(text: str) -> Unit | None:
    plain = text.strip().lower()
    if _RELATIVE.fullmatch(plain):
        return Unit("%", "relative", 0.01) if plain in ("%", "percent") else Unit("pu", "relative", 1.0)
    match = _PRICE.fullmatch(plain) or _AMOUNT.fullmatch(plain)
    if not match:
        return None
    size = _PREFIXES[match["prefix"]]
    base = match["prefix"].upper().replace("K", "k") + "W"
    if match.re is _PRICE:
        money = match["small"] or (match["money"] or "").upper()
        name = f"{f'{money}/' if money else 'per '}{base}{'h' if match['hours'] else ''}"
        return Unit(name, "price", (0.01 if match["small"] else 1.0) / size)
    if match["hours"] and match["each"] != "h":
        return Unit(f"{base}h", "energy", size)
    return Unit(base, "power", size) if match["hours"] or not match["each"] else None


def unit_in(name: str) -> Unit | None:
    """The unit in a column's name: in brackets, or as its first or last words."""
    bracketed = re.findall(r"[\[(]\s*(?:in\s)?([^\[\]()]+)[\])]", name, re.IGNORECASE)
    if found := next(filter(None, (parse_unit(text) or parse_unit(text.replace(" ", "")) for text in bracketed)), None):
        return found
    rest = re.sub(r"[\[(][^\[\]()]*[\])]", " ", name).strip()
    cuts = [match.end() for match in re.finditer(r"[\s_,:.-]+|(?<=[a-z]{2})(?=[A-Z])|(?=[$€£])", rest)]
    for text in (*(rest[cut:] for cut in (0, *cuts)), *(rest[:cut].strip(" _,:.-") for cut in reversed(cuts))):
        # A lone W or p after a space is more often west, or a symbol, than a unit.
        doubtful = text != rest and (text.lower().startswith("p_") or (text.lower() in ("w", "we") and "_" not in rest))
        if not doubtful and (found := parse_unit(text)):
            return _as_price(found, rest)
    return None


def _as_price(unit: Unit, name: str) -> Unit:
    """`price_mwh` is a price for each MWh."""
    priced = unit.kind == "energy" and re.search(r"price|preis|prix|precio|tariff|lmp", name, re.IGNORECASE)
    return Unit(f"per {unit.name}", "price", 1 / unit.scale) if priced else unit
