"""The ways in which people write a date and a time of day."""

import re
import unicodedata
from typing import NamedTuple

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_FILLER = re.compile(
    r"mon(day|tag)?|tue(s|sday)?|wed(nesday)?|thu(rs?|rsday)?|fri(day)?|sat(urday)?|sun(day)?"
    r"|mo|di(enstag)?|mi(ttwoch)?|do(nnerstag)?|fr(eitag)?|sa(mstag)?|so(nntag)?|st|nd|rd|th|of|at|de|um|t|[年月日]"
)
_MERIDIEM = r"[ap]\.?\s?m\b\.?"
# What stands before the first colon of a stamp, and what stands after it.
HEAD = re.compile(r"(?P<date>.*?)(?:^|(?<=[\sT_,:-]))(?P<hour>\d{1,2})(?P<pass>[AB])?", re.IGNORECASE)
TAIL = re.compile(
    rf"(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?\s*(?P<meridiem>{_MERIDIEM})?(?:\s*(?:uhr|hrs?|h)\b)?"
    r"\s*(?:(?P<again>\*|x\b|dst\b)|\(?(?P<zone>(?:utc|gmt)?[-+−]\d\d?(?::?\d\d)?|(?!to\b|bis\b)[a-z]{1,5})\)?)?"
    r"(?:\[[\w/]+\]|(?<=\d{4}) [a-z]{3,4})?"
    r"(?P<range>\s*(?:[-–—/~]|to\b|bis\b)\s*\w(?=.*\d)(?:[^,;|\t\"]|, |(?<=:\d\d),(?=\d{3}\b))*)?",
    re.IGNORECASE,
)
# Forms without a colon after the hour, and how to give them one.
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"^((?:19|20)\d{6})[T:_ ](\d\d)(\d\d)(\d\d)(Z|[-+]\d{4})?$", r"\1 \2:\3:\4\5"),
        (r"^((?:19|20)\d{6}|\S+[-/.]\d+)[T:_ ](\d\d)(\d\d)(Z|[-+]\d{4})?$", r"\1 \2:\3\4"),
        (r"^(\S+[-/.]\d+ )(\d\d?)\.(\d\d)\.(\d\d)$", r"\1\2:\3:\4"),
        (r"^(\d\d?[a-z]{3}\d+):(.*)$", r"\1 \2"),
        (r"^(\S+[-/.]\d+ )(\d\d?)\.(\d\d)$", r"\1\2:\3"),
        (r"^([^:]* )?(\d\d?) ?h ?(\d\d)$", r"\1\2:\3"),
        (rf"^([^:]* )?(\d\d?) ?({_MERIDIEM})$", r"\1\2:00 \3"),
        (r"^([^:]* )?([01]?\d|2[0-3])\s?[-–]\s?([01]?\d|2[0-4])$", r"\1\2:00 - \3:00"),
        (r"^(\d+[-/.]\d+[-/.]\d+)[T ](\d\d?)(Z|[-+]\d\d|\*)?$", r"\1 \2:00\3"),
    )
]


class Date(NamedTuple):
    """Three numbers as written, and the orders that they may be in. A missing year is 0."""

    numbers: tuple[int, int, int]
    orders: tuple[str, ...]
    dotted: bool = False


def respelled(text: str) -> str:
    """The stamp with a colon after its hour."""
    for pattern, replacement in _RESPELLINGS:
        if match := pattern.match(text):
            return match.expand(replacement)
    return text


def split_stamp(text: str) -> tuple[Date | None, bool] | None:
    """Its date if it has one, and whether it has a time of day. None if the text is neither."""
    if not any(map(str.isdigit, text)) or re.fullmatch(r"-?\d*[.,]?\d*(e[-+]?\d+)?", text):
        return None
    before, colon, after = respelled(text).partition(":")
    if not colon:
        date = parse_date(text)
        return (date, False) if date else None
    head = HEAD.fullmatch(before)
    if not head or not TAIL.fullmatch(after):
        return None
    date = parse_date(head["date"])
    return (date, True) if date or not head["date"] else None


def parse_date(text: str) -> Date | None:
    text = text.strip(" ,_-").removesuffix("T")
    if compact := re.fullmatch(r"((?:19|20)\d\d)([01]\d)([0-3]\d)", text):
        return Date((int(compact[1]), int(compact[2]), int(compact[3])), ("ymd",))
    plain = "".join(
        letter for letter in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(letter)
    )
    if re.search(r"[^\w\s,./-]", plain):
        return None
    digits = re.findall(r"[0-9]+", plain)
    months = [month_number(word) for word in re.findall(r"[^\W\d_]+", plain) if not _FILLER.fullmatch(word)]
    if not months:
        return _numeric(digits, plain) if len(digits) == 3 else None
    if len(months) > 1 or not months[0] or not 1 <= len(digits) <= 2:
        return None
    day, year = (*digits, "")[:2] if len(digits[0]) <= 2 else ("", *digits)[-1:-3:-1]
    if not day or len(day) > 2 or len(year) not in (0, 2, 4):
        return None
    return Date((full_year(int(year)) if year else 0, months[0], int(day)), ("ymd",))


def month_number(word: str) -> int | None:
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def full_year(year: int) -> int:
    return year if year >= 100 else year + (1900 if year >= 70 else 2000)


def _numeric(digits: list[str], text: str) -> Date | None:
    first, second, third = map(len, digits)
    numbers = int(digits[0]), int(digits[1]), int(digits[2])
    if second > 2 or re.search(r"\d,\d", text):
        return None
    if first == 4 and third <= 2:
        return Date(numbers, ("ymd",))
    if first > 2 or third not in (2, 4):
        return None
    year_may_lead = first == third == 2 and "-" in text
    return Date(numbers, ("dmy", "mdy", "ymd") if year_may_lead else ("dmy", "mdy"), "." in text)
