"""What the name of a column says about time. The values must always agree."""

import re

_NAMES = {
    "year": "year years yr yyyy yy fyear fiscalyear jahr jaar annee année anno ano año",
    "quarter": "quarter qtr qrt qrtr qu qq quartal trimestre",
    "month": "month mon mo mm mth mnth monthnum monat maand mois mes mês mese",
    "week": "week wk ww weekofyear isoweek woche kw semaine semana",
    "day": "day dd dy da dom mday dayofmonth tag dag jour dia día giorno",
    "yearday": "doy yday dayofyear jday julianday",
    "weekday": "weekday wday dow dayofweek",
    "hour": "hour hr hh hhmm hourofday stunde heure hora ora",
    "minute": "minute min mn mi minuto",
    "second": "second sec ss",
    "date": "date dates datum fecha datetime yearmonth yearmon yrmo ym ymd yyyymm yyyymmdd",
    "time": "time times timestamp zeit",
    "unnamed": "index",
    "counter": "t period timepoint timestep timeindex years days months weeks hours seconds",
}
_ROLES = {name: role for role, names in reversed(_NAMES.items()) for name in names.split()}
_WITH_UNIT = re.compile(r"(time|t)(s|ms|us|ns|secs?|seconds|mins?|minutes|h|hours|days|utc)")
_DATE_WORD = re.compile(r"(?i).*[_ .]date|date[_ .].*")

# Single letters name many a series, so they count only beside a year.
INITIALS = {"y": "year", "q": "quarter", "m": "month", "d": "day", "h": "hour"}


def role_of(name: object) -> str | None:
    """A key of `_NAMES`, or "unnamed" for what pandas calls a column without a heading."""
    if not isinstance(name, str):
        return None
    word = name.lower()
    if word.isalnum():  # the usual case, kept quick for wide tables
        return _ROLES.get(word)
    if not word or word.startswith("unnamed: "):
        return "unnamed"
    if word[-1].isdigit():
        return None
    word = "".join(filter(str.isalnum, word))
    if unit := _WITH_UNIT.fullmatch(word):
        return "time" if unit[1] == "time" else "counter"
    return "date" if "date" in word and _DATE_WORD.fullmatch(name) else _ROLES.get(word)
