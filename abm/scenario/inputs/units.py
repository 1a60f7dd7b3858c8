"""Units of power, energy, price and temperature, as headers spell them."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_CURRENCIES = (
    r"(?:us|au?|nz|ca?|r)?\$|[€£¥₹]|euros?|dollars?|eur|usd|gbp|aud|nzd|cad|chf|[nsd]ek|nok|dkk|pln|czk|huf|ron|bgn"
    r"|jpy|yen|inr|rs|brl|cny|krw|mxn|sgd|zar|try|kr|zł"
)
_HUNDREDTHS = r"(?:euro?|€|\$)?\s?-?(?:cents?|ct|c)|¢|pence|p|[øö]re|rp|c€|snt|pais[ae]|gr|centavos?|rappen|коп|分|銭"
_PHYSICAL = r"(?P<prefix>[kmgt]?)w(?P<hours>[-·\s]?h(?:rs?|ours?)?)?"
_PER = r"\s*(?:/|[\s_]per[\s_]|_)\s*"
_PRICE = re.compile(rf"(?:(?:(?P<money>{_CURRENCIES})|(?P<small>{_HUNDREDTHS})){_PER}|per[\s_]|/){_PHYSICAL}(?:/h)?")
_AMOUNT = re.compile(rf"{_PHYSICAL}(?:e|el|ac|dc)?(?:{_PER}(?P<each>h|hh|half[\s-]?hour|hour|interval|\d+\s?min))?")
_ANY_PRICE = re.compile(
    rf"(?P<money>[^\s\d/_,;\[\]()]{{0,30}})\s*(?:/|[\s_](?:per|pro|je|par|por|za)[\s_])\s*{_PHYSICAL}(?![a-z])"
)
_NO_MONEY = r"[km]?g|t|tonnes?|tons?|lbs?|l|[a-z]*(?:btu|co|eq)|e|[kmgt]?(?:j|wh?|varh?|va)|therms?|h|%|[qs]"
_PRICE_WORD = r"price|preis|prix|precio|prezzo|preço|prijs|pris\b|cena|hinta|tarif|lmp|цена|価格|単価|价|가격"
_OTHER_SCRIPTS = (
    (r"вт[-·⋅*.\s]?(?:ч|год)\.?", "wh"),
    (r"вт\b", "w"),
    (r"кw|千瓦", "kw"),
    (r"мw|兆瓦", "mw"),
    (r"(?<=w)小?[时時]", "h"),
    (r"/度", "/kwh"),
)
_RELATIVE = re.compile(r"p\.?u\.?|per unit|relative|%|percent|kw/kwp|w/wp|mw/mw")


@dataclass(frozen=True)
class Unit:
    """`scale` turns a value into W, Wh, money for each Wh (or for each W and hour), or a plain ratio."""

    name: str
    kind: Literal["power", "energy", "price", "relative", "temperature"]
    scale: float

    @property
    def unknown_money(self) -> str | None:
        """A price's currency, if it is not known to be a whole one or a hundredth."""
        money = self.name.rpartition("/")[0]
        return money if money and not re.fullmatch(f"{_CURRENCIES}|{_HUNDREDTHS}", money.lower()) else None


def parse_unit(text: str) -> Unit | None:
    """Whatever is counted for each kWh is money, unless it is known to be something else."""
    match = _ANY_PRICE.fullmatch(_plain(text))
    return _known_unit(text) or (match and _price(match, match["money"], text))


def scale_in(text: str, by_letter: bool = True) -> Unit | None:
    """The one scale of temperature that a text names. `by_letter` also takes `Temp (F)`, `temp_f` and `tmpf`."""
    plain = _plain(text.replace("º", "°")).replace("_", " ")
    found = re.findall(r"(?:°|(?<![a-z])deg(?:rees?)?|(?<![a-z])grad)\.?\s?([cfk])(?![a-z])", plain)
    found += [name[0] for name in re.findall(r"celsius|centigrade|fahrenheit|kelvin", plain)]
    if by_letter and not found:
        found = re.findall(r"(?:^|[\s\[(/,]|te?mp(?:erature)?)([cfk])\s*[\])]?$", plain)
    return Unit(f"°{found[0].upper()}".replace("°K", "K"), "temperature", 1.0) if len(set(found)) == 1 else None


def speaks_of_kilowatts(text: str) -> bool:
    return bool(re.search(r"(?<![a-z])kw[-·\s]?h?(?![a-z])|kwh|kilowatt", _plain(text)))


def _plain(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).strip().lower()
    for pattern, replacement in () if plain.isascii() else _OTHER_SCRIPTS:
        plain = re.sub(pattern, replacement, plain)
    return plain


def _price(match: re.Match[str], money: str, written: str) -> Unit | None:
    physical = f"{match['prefix']}w{'h' if match['hours'] else ''}"
    if known := _known_unit(f"{money.rstrip('.')}/{physical}"):
        return known
    each = _known_unit(f"/{physical}")
    if each is None or re.fullmatch(_NO_MONEY, money):
        return None
    spelled = re.search(re.escape(money), written, re.IGNORECASE)
    return Unit(f"{spelled[0] if spelled else money}/{each.name.removeprefix('per ')}", "price", each.scale)


def _known_unit(text: str) -> Unit | None:
    plain = _plain(text)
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
    if found := next(
        filter(None, (parse_unit(text) or _known_unit(text.replace(" ", "")) for text in bracketed)), None
    ):
        return found
    found = _at_either_end(name)
    has_money = found and found.kind == "price" and "/" in found.name
    return found if has_money else _price_within(name) or found


def _price_within(name: str) -> Unit | None:
    """Such as `Cena Kč/kWh` or `Price (ct incl. VAT/kWh)`, but not `Energy/kWh`, which is a quantity over its unit."""
    plain = re.sub(r"[\[\]()]", " ", _plain(name))
    if not (match := _ANY_PRICE.search(plain)):
        return None
    before = plain[: match.end("money")]
    if known := re.findall(rf"(?<![^\W_])(?:{_CURRENCIES}|{_HUNDREDTHS})(?![^\W_])", before):
        small = [money for money in known if re.fullmatch(_HUNDREDTHS, money)]
        return _price(match, (small or known)[-1].strip(), name) if match["hours"] or before != "p" else None
    if re.search(_PRICE_WORD, match["money"]):
        return _price(match, "", name)
    short = match["hours"] and 0 < len(match["money"].rstrip(".")) <= 3
    return _price(match, match["money"], name) if short or re.search(_PRICE_WORD, plain) else None


def _at_either_end(name: str) -> Unit | None:
    rest = re.sub(r"[\[(][^\[\]()]*[\])]", " ", name).strip()
    cuts = [match.end() for match in re.finditer(r"[\s_,:.-]+|(?<=[a-z]{2})(?=[A-Z])|(?=[$€£])", rest)]
    for text in (*(rest[cut:] for cut in (0, *cuts)), *(rest[:cut].strip(" _,:.-") for cut in reversed(cuts))):
        # A lone W or p after a space is more often west, or a symbol, than a unit.
        doubtful = text != rest and (text.lower().startswith("p_") or (text.lower() in ("w", "we") and "_" not in rest))
        if not doubtful and (found := _known_unit(text)):
            return _as_price(found, rest)
    return None


def _as_price(unit: Unit, name: str) -> Unit:
    """`price_mwh` is a price for each MWh."""
    priced = unit.kind == "energy" and re.search(_PRICE_WORD, name, re.IGNORECASE)
    return Unit(f"per {unit.name}", "price", 1 / unit.scale) if priced else unit
