"""Text that is not a plain table: weather files, which lack a header, and formats that are only named."""

import re

from gridflock.common.errors import InputError
from gridflock.grids.formats.others import other_network_format

_EPW_HEADER_LINES = 8
_EPW_FIELDS = (
    "Year,Month,Day,Hour,Minute,Data source flags,Dry bulb temperature [°C],Dew point temperature [°C],"
    "Relative humidity [%],Station pressure [Pa],Extraterrestrial horizontal radiation [Wh/m2],"
    "Extraterrestrial direct normal radiation [Wh/m2],Horizontal infrared radiation [Wh/m2],"
    "Global horizontal radiation [Wh/m2],Direct normal radiation [Wh/m2],Diffuse horizontal radiation [Wh/m2],"
    "Global horizontal illuminance [lux],Direct normal illuminance [lux],Diffuse horizontal illuminance [lux],"
    "Zenith luminance [cd/m2],Wind direction [°],Wind speed [m/s],Total sky cover,Opaque sky cover,Visibility [km],"
    "Ceiling height [m],Present weather observation,Present weather codes,Precipitable water [mm],"
    "Aerosol optical depth,Snow depth [cm],Days since last snowfall,Albedo,Liquid precipitation depth [mm],"
    "Liquid precipitation quantity [h]"
)


def with_epw_header(data: bytes) -> bytes:
    """An EnergyPlus weather file, with a title and the names of its fields in place of its eight lines of notes."""
    if data[:9].upper() != b"LOCATION,":
        return data
    *notes, rows = data.split(b"\n", _EPW_HEADER_LINES)
    if len(notes) < _EPW_HEADER_LINES or not notes[-1].upper().startswith(b"DATA PERIODS"):
        return data
    location = notes[0].decode().rstrip(", ").split(",")
    title = f"EnergyPlus weather,{''.join(location[-2:-1])}"  # its offset from UTC is the last field but the height
    return (title + "\n" * (_EPW_HEADER_LINES - 1) + _EPW_FIELDS + "\n").encode() + rows


def refuse_other_formats(name: str, start: str) -> None:
    if re.match(r"\s*(<[!?a-z]|\{|\[\s*[{\[])", start, re.IGNORECASE):
        raise InputError(f"{name}: this is HTML, XML or JSON, not a table. Download the data as CSV or xlsx.")
    if said := other_network_format(name, start):
        raise InputError(f"{name}: {said}")
