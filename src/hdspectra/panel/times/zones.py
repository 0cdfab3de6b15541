"""Give times that were written with offsets from UTC a zone, so that they keep their wall clock.

Daily cycles follow the wall clock, and an index of pandas has one zone for all its rows.
"""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from hdspectra.errors import InputError

# The offsets of zones' abbreviations. Ambiguous ones such as CST have their North American meaning,
# as in e-mail headers (RFC 5322).
_HOURS_AHEAD_OF_UTC = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2},
    **{"eest": 3, "msk": 3, "hkt": 8, "sgt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11},
    **{"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}
# Many zones change their clocks at the same instants. These, the best known, are tried first.
_WELL_KNOWN_ZONES = {
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "Australia/Sydney", "Pacific/Auckland"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
}


def with_written_zones(local: pd.DatetimeIndex, written: pd.Series) -> pd.DatetimeIndex:
    """Attach to each local time the offset or abbreviation, in lower case, that stood beside it."""
    codes, zones = pd.factorize(written)
    offsets = pd.to_timedelta([_hours_ahead(each) for each in zones], unit="h").as_unit("us")
    if not offsets.hasnans:
        return in_one_zone((local - offsets[codes]).tz_localize(UTC), local)
    if len(zones) > 1:
        cause = f"the time zone {zones[offsets.isna().argmax()].upper()!r} is not known"
        raise InputError(cause, remedy="give every time an offset, such as +05:30")
    # If all rows have the same unknown zone, its offset does not affect their spacing, and is set
    # to 0. The zone keeps its name, so that these times are not matched with those of another zone.
    return local.tz_localize(timezone(timedelta(0), zones[0].upper()))


def _hours_ahead(zone: str) -> float:
    if offset := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone):
        hours = int(offset[2]) + int(offset[3] or 0) / 60
        return float(f"{offset[1]}{hours}") if hours < 24 else np.nan
    return _HOURS_AHEAD_OF_UTC.get(zone, np.nan)


def has_known_zone(times: pd.Index) -> bool:
    """Whether the times are instants, as those with no zone or an unknown abbreviation are not."""
    zone = getattr(times, "tz", None)
    return str(zone).startswith("UTC") if isinstance(zone, timezone) else zone is not None


def in_one_zone(instants: pd.DatetimeIndex, local: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The instants in a zone whose clocks show these ``local`` times, or in UTC if none does."""
    offsets = local - instants.tz_convert(None)
    if offsets.nunique() == 1:
        return instants.tz_convert(timezone(offsets[0].to_pytimedelta()))
    # Two rows with different offsets rule out nearly all zones, at little cost.
    samples = [(instants[row], offsets[row]) for row in (offsets.argmin(), offsets.argmax())]

    def shows_local_times(zone: tzinfo) -> bool:
        if any(instant.astimezone(zone).utcoffset() != offset for instant, offset in samples):
            return False
        return bool((instants.tz_convert(zone).tz_localize(None) == local).all())

    names = sorted(available_timezones(), key=lambda name: (name not in _WELL_KNOWN_ZONES, name))
    return instants.tz_convert(next(filter(shows_local_times, map(ZoneInfo, names)), UTC))
