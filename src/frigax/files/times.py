"""Dates and times as text, and from it."""

from datetime import timedelta

import polars as pl

_DAYS = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y")
_CLOCKS = (" %H:%M:%S%.f", "T%H:%M:%S%.f", " %H:%M", "T%H:%M", " %I:%M:%S %p", " %I:%M %p")
_FORMS = dict.fromkeys(_DAYS, pl.Date) | {day + clock: pl.Datetime for day in _DAYS for clock in _CLOCKS}


def clock_text(elapsed: timedelta) -> str:
    """An elapsed time as a spreadsheet shows and reads it: `30:00:00` or `0:00:01.5`."""
    hours, rest = divmod(abs(elapsed), timedelta(hours=1))
    clock = f"{hours}:{rest.seconds // 60:02}:{rest.seconds % 60:02}.{rest.microseconds:06}"
    return "-" * (elapsed.days < 0) + clock.rstrip("0").removesuffix(".")


def as_times(texts: pl.Series) -> pl.Series | None:
    """The dates or times, if all the texts are of one form and can be read in one way only."""
    filled = texts.drop_nulls()
    if filled.str.contains(r"^[0-9]{1,2}:[0-9]{2}:[0-5][0-9](\.[0-9]+)?$").all():
        times = texts.str.to_time("%H:%M:%S%.f", strict=False)
        return times if times.count() == len(filled) else None
    if not filled.str.contains(r"^([0-9]{1,2}[./]){2}(19|20)[0-9]{2}\b|^(19|20)[0-9]{2}[-/]").all():
        return None
    forms = [form for form in _FORMS if filled[:1].str.strptime(_FORMS[form], form, strict=False).count()]
    readings = [texts.str.strptime(_FORMS[form], form, strict=False) for form in forms]
    readings = [reading for reading in readings if reading.count() == len(filled)]
    return readings[0] if readings and all(other.equals(readings[0]) for other in readings) else None
