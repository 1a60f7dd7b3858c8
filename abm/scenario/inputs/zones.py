"""Time zones as users and headers name them."""

import datetime
import functools
import re
import zoneinfo

from gridflock.common.errors import InputError, suggestion

# Hours ahead of UTC. IST is left out: it is used in India, Ireland and Israel.
OFFSETS_H = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11},
    **{"NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8},
    **{"PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10},
}
# Names of a clock that follows summer time.
_CLOCKS = {
    "Europe/Berlin": r"cet|cest|mez|mesz|central european time",
    "Europe/Helsinki": r"eet|eest",
    "Europe/London": r"bst|uk time",
    "Europe/Lisbon": r"wet west",
    "America/New_York": r"ept|edt|eastern (prevailing )?time",
    "America/Chicago": r"cpt|cdt|central (prevailing )?time",
    "America/Denver": r"mpt|mdt|mountain (prevailing )?time",
    "America/Los_Angeles": r"ppt|pdt|pacific (prevailing )?time",
    "Australia/Sydney": r"aedt",
    "Pacific/Auckland": r"nzdt",
}
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_OFFSET = r"([-+−])\s?(\d\d?)(?::?(\d\d))?"
_IANA = r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Canada|Etc)/[\w/+-]+"


def parse_zone(name: str) -> datetime.tzinfo:
    """An IANA name in any case, or a fixed offset."""
    if (offset := fixed_offset(name)) is not None:
        return datetime.timezone(offset) if offset else datetime.UTC
    try:
        return zoneinfo.ZoneInfo(name.strip())
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        if known := _known().get(name.strip().lower()):
            return zoneinfo.ZoneInfo(known)
    hint = suggestion(name, _known().values(), "Use an IANA name such as America/New_York, or UTC+10.")
    raise InputError(f"'{name}' is not a time zone. {hint}")


def fixed_offset(text: str) -> datetime.timedelta | None:
    match = re.fullmatch(rf"(?:UTC|GMT)|(?:UTC|GMT)?\s?{_OFFSET}", text.strip(), re.IGNORECASE)
    if not match or int(match[2] or 0) > 23:
        return None
    offset = datetime.timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return offset if match[1] == "+" else -offset


def offset_of(label: str, zone: datetime.tzinfo | None) -> datetime.timedelta | None:
    """The offset that a stamp's own label gives. An abbreviation of `zone` means what it means there."""
    for month in (1, 7) if zone else ():
        moment = datetime.datetime(2020, month, 1, tzinfo=zone)
        if moment.tzname() == label.upper():
            return moment.utcoffset()
    hours = OFFSETS_H.get(label.upper())
    return fixed_offset(label) if hours is None else datetime.timedelta(hours=hours)


def zones_in(text: str) -> list[str]:
    """The zones that a header or a title names."""
    if named := [_known()[n.lower()] for n in re.findall(_IANA, text, re.IGNORECASE) if n.lower() in _known()]:
        return list(dict.fromkeys(named))
    plain = " ".join(
        re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=UTC|GMT|[CE]ET)|(?<=UTC|GMT)(?=[A-Z][a-z])", " ", text).lower())
    )
    if clocks := [zone for zone, names in _CLOCKS.items() if re.search(rf"\b({names})\b", plain)]:
        return clocks
    if re.search(rf"{_OFFSET}\s?/\s?(UTC|GMT)?[-+−]?\d|\((UTC|GMT)({_OFFSET})?\) [A-Z]", text):
        return []  # UTC+1/+2, or Windows' "(UTC+01:00) Amsterdam": a clock with summer time, but whose?
    if offsets := re.findall(rf"(?:UTC|GMT)\s?{_OFFSET}", text, re.IGNORECASE):
        return list(dict.fromkeys(f"UTC{sign}{hours}:{minutes or '00'}" for sign, hours, minutes in offsets))
    labels = [word for word in re.findall(r"[A-Z]{3,4}", text) if word in OFFSETS_H and word.lower() in plain.split()]
    hours = [OFFSETS_H[label] for label in labels if label not in ("WEST", "WET")]
    hours += [0] * bool(re.search(r"\b(utc|gmt)\b", plain))
    return list(dict.fromkeys(map(offset_name, hours)))


def offset_name(hours: float) -> str:
    return f"UTC{'-' if hours < 0 else '+'}{abs(int(hours))}:{abs(hours) % 1 * 60:02.0f}" if hours else "UTC"


def zone_with(offsets_s: dict[int, int]) -> str | None:
    """A zone that has these offsets at these Unix times, or up to them: an interval's end may keep its old offset."""

    def fits(zone: datetime.tzinfo, time_s: int, offset_s: int) -> bool:
        moments = (_EPOCH + datetime.timedelta(seconds=time_s - back_s) for back_s in (0, 1))
        return any(moment.astimezone(zone).utcoffset() == datetime.timedelta(seconds=offset_s) for moment in moments)

    for name in (*_CLOCKS, *(name for name in _known().values() if re.match(_IANA, name))):
        zone = zoneinfo.ZoneInfo(name)
        if all(fits(zone, time_s, offset_s) for time_s, offset_s in offsets_s.items()):
            return name
    return None


def standard_time(zone: datetime.tzinfo, year: int) -> datetime.tzinfo:
    """The zone's clock without summer time."""
    moments = (datetime.datetime(year, month, 1, tzinfo=datetime.UTC).astimezone(zone) for month in (1, 7))
    return datetime.timezone(min(moment.utcoffset() or datetime.timedelta() for moment in moments))


@functools.cache
def _known() -> dict[str, str]:
    return {name.lower(): name for name in sorted(zoneinfo.available_timezones())}
