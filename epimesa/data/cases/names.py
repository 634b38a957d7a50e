"""What a column's name says about its role."""

from epimesa.data.tables.cells import words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DAY = _set("day days tag tage jour jours dia dias giorno dag день")
TIME = _set("time times t zeit temps tiempo tempo hour hours step tick")
WEEK = _set("week weeks wk epiweek isoweek yearweek mmwrweek woche kw meldewoche semaine semana settimana")
MONTH = _set("month months monat mois mes mese maand")
YEAR = _set("year years yr epiyear isoyear mmwryear jahr meldejahr annee ano anno jaar")
DATE = _set("date dates datum meldedatum fecha data datetime timestamp onset дата 日期 日付")

_FILLERS = _set("of the in number no num nr n index epi mmwr iso calendar epidemiological epidemiologica")
_FILLERS |= _set("outbreak epidemic study model report reporting elapsed d h onset")
_COUNT = _set("case cases count counts n death deaths dead incidence confirmed infected infections total new")
_COUNT |= _set("recovered admissions hospitalised hospitalized positive positives bed cumulative cum")
_COUNT |= _set("falle anzahl casos cas casi")
_RATIO = _set("% rate per percent pct share ratio mean average avg smoothed")
_IDENTIFIER = _set("id uid uuid identifier")
_PERSONAL = _set("age sex gender edad sexo alter geschlecht sexe")
_PLACE = _set("lat latitude lon long lng longitude zip postcode fips code")
_RUNNING_TOTAL = _set("cumulative cum cumul total totals kumuliert acumulado acumulados")


def names_a(unit: frozenset[str], column: str) -> bool:
    """Whether the column counts this unit of time: "Day", "day_no", "days since onset", "t (days)"."""
    parts = words(column)
    if parts[1:2] in (["since"], ["after"], ["from"]):
        return parts[0] in unit
    parts = [word for word in parts if word not in _FILLERS]
    if len(parts) == 2 and (parts[0] in TIME or parts[1] in YEAR):  # "time (weeks)", "day of year"
        return parts[0] in unit and parts[1] in DAY | TIME | WEEK | MONTH | YEAR
    return len(parts) == 1 and parts[0] in unit


def mentions(vocabulary: frozenset[str], column: str) -> bool:
    return not vocabulary.isdisjoint(words(column))


def is_calendar(column: str) -> bool:
    is_date = mentions(DATE, column) and (not is_count(column) or words(column)[0] in DATE)
    is_weekday = words(column) in (["weekday"], ["day", "of", "week"], ["year", "week"])
    return is_date or is_weekday or any(names_a(unit, column) for unit in (DAY, TIME, WEEK, MONTH, YEAR))


def is_identifier(column: str) -> bool:
    return mentions(_IDENTIFIER, column) or words(column) in (["patient"], ["case", "no"], ["case", "number"])


def is_count(column: str) -> bool:
    return mentions(_COUNT, column) and not mentions(_RATIO, column) and not is_identifier(column)


def is_personal(column: str) -> bool:
    """Whether the column describes a person. "Age 0-4" does not: it counts an age group."""
    return mentions(_PERSONAL, column) and not is_count(column) and not any(map(str.isdigit, column))


def is_description(column: str) -> bool:
    """Whether the column's numbers say who or where, rather than how many."""
    is_place = mentions(_PLACE, column) and not is_count(column) and len(words(column)) <= 2
    return is_identifier(column) or is_personal(column) or (is_place and "covid" not in words(column))


def is_running_total(column: str) -> bool:
    return mentions(_RUNNING_TOTAL, column)
