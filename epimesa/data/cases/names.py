"""What a column's name says about its role."""

import re
from collections.abc import Iterable

from epimesa.data.tables.cells import words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DAY = _set("day days tag tage jour jours dia dias giorno dag день dd 日")
TIME = _set("time times t zeit temps tiempo tempo hour hours step tick")
SHORT_TIME = _set("hour hours step tick h min s")
WEEK = _set("week weeks wk epiweek isoweek yearweek mmwrweek woche kw meldewoche semaine semana settimana")
MONTH = _set("month months monat mois mes mese maand mm 月")
YEAR = _set("year years yr epiyear isoyear mmwryear jahr meldejahr annee ano anno jaar yyyy 年")
DATE = _set("date dates datum meldedatum fecha data datetime timestamp onset дата 日期 日付")

_FILLERS = _set("of the in number no num nr n index epi mmwr iso calendar epidemiological epidemiologica")
_FILLERS |= _set("outbreak epidemic study model report reporting elapsed d h onset")
_COUNT = _set("case cases count counts n death deaths dead incidence confirmed infected infections total new")
_COUNT |= _set("recovered admissions hospitalised hospitalized positive positives bed cumulative cum")
_COUNT |= _set(
    "falle anzahl casos cas casi positivi positivos confirmados obitos muertes deces deceduti todesfalle"
)
_COUNT |= _set("admitted onsets notifications")
_CASES = _set(
    "case cases confirmed confirmados positive positives positivi positivos falle fall casos cas casi"
)
_CASES |= _set("infected infectious infections sick ill i onset onsets incidence prevalence notifications")
_AMOUNT = _set("count counts n number anzahl value")
_NEW = _set("new daily weekly incidence incident onset onsets notifications notified")
_NEW |= _set("nuovi novos nuevos nouveaux neue")
_NEW_PLACE = re.compile(
    r"\bnew (york|jersey|mexico|hampshire|england|orleans|brunswick|south|zealand|caledonia|guinea|delhi)\b(?!.*new)"
)
_LEVEL = _set("bed beds prevalence active current currently infected infectious sick ill i attualmente")
_OUTCOME = re.compile(
    r"death|dead|died|fatal|obito|muert|\bdeces|decedut|todes|recover|conval|hospital|admi[ts]|\bicu\b|vaccin|contacts"
)
_CHANGE = _set("change changes diff difference delta variazione variation net growth trend")
_RATIO = _set(
    "% rate per percent pct share ratio mean average avg smoothed median density index reproduction"
)
_REGION = _set("country countries nation state states province provinces region regions county district area")
_REGION |= _set(
    "city town municipality prefecture location territory territories place admin2 subregion continent"
)
_REGION |= _set(
    "land bundesland kreis landkreis pais estado regiao municipio provincia regione stato pays departement"
)
_IDENTIFIER = _set("id uid uuid identifier")
_PERSONAL = _set("age sex gender edad sexo alter geschlecht sexe")
_PLACE = _set("lat latitude lon long lng longitude zip postcode fips code")
_RUNNING_TOTAL = _set("cumulative cum cumul total totals totale totali kumuliert acumulado acumulados")
_CASE_ID = _IDENTIFIER | _set("case patient person record subject participant no number unique")


def names_a(unit: frozenset[str], column: str) -> bool:
    """Whether the column counts this unit of time: "Day", "day_no", "days since onset", "t (days)"."""
    parts = words(column)
    if parts[1:2] in (["since"], ["after"], ["from"]):
        return parts[0] in unit
    parts = [word for word in parts if word not in _FILLERS]
    if len(parts) == 2 and (parts[0] in TIME or parts[1] in YEAR):  # "time (weeks)", "day of year"
        return parts[0] in unit and parts[1] in DAY | TIME | WEEK | MONTH | YEAR
    return len(parts) == 1 and parts[0] in unit


def _plain(column: str) -> str:
    return " ".join(words(column))


def mentions(vocabulary: frozenset[str], column: str) -> bool:
    return not vocabulary.isdisjoint(words(column))


def is_calendar(column: str) -> bool:
    is_date = mentions(DATE, column) and (not is_count(column) or words(column)[0] in DATE)
    is_weekday = words(column) in (["weekday"], ["day", "of", "week"], ["year", "week"])
    return is_date or is_weekday or any(names_a(unit, column) for unit in (DAY, TIME, WEEK, MONTH, YEAR))


def is_identifier(column: str) -> bool:
    return mentions(_IDENTIFIER, column) or words(column) in (["patient"], ["case", "no"], ["case", "number"])


def is_count(column: str) -> bool:
    return mentions(_COUNT, column) and not is_ratio(column) and not is_identifier(column)


def is_personal(column: str) -> bool:
    """Whether the column describes a person. "Age 0-4" does not: it counts an age group."""
    return mentions(_PERSONAL, column) and not is_count(column) and not any(map(str.isdigit, column))


def is_description(column: str) -> bool:
    """Whether the column's numbers say who or where, rather than how many."""
    is_place = mentions(_PLACE, column) and not is_count(column) and len(words(column)) <= 2
    return is_identifier(column) or is_personal(column) or (is_place and "covid" not in words(column))


def is_running_total(column: str) -> bool:
    return mentions(_RUNNING_TOTAL, column) or bool(re.search(r"\b(cum|total)", _plain(column)))


def is_new(column: str) -> bool:
    """Whether the column is named like counts since the row before."""
    if re.search(r"\bcum", _plain(column)):
        return False
    return (mentions(_NEW, column) and not _NEW_PLACE.search(_plain(column))) or bool(
        re.search(r"newcase|\bincid", _plain(column))
    )


def is_level(column: str) -> bool:
    """Whether the column is named like the number in some state at a time."""
    return (mentions(_LEVEL, column) or bool(re.search(r"\binbed|preval", _plain(column)))) and not is_new(
        column
    )


def is_outcome(column: str) -> bool:
    """Whether the column counts deaths, admissions or something else that is not cases."""
    is_of_tests = any(word.startswith("test") for word in words(column)) and not mentions(_CASES, column)
    return bool(_OUTCOME.search(_plain(column))) or is_of_tests


def is_change(column: str) -> bool:
    return mentions(_CHANGE, column)


def is_ratio(column: str) -> bool:
    parts = _plain(column)
    return not _RATIO.isdisjoint(re.sub(r"per (day|week|month)", "", parts).split()) or "100k" in parts


def is_place(column: str) -> bool:
    return mentions(_REGION, column) and not is_count(column) and not mentions(_set("pop population"), column)


def is_case_id(column: str) -> bool:
    """Whether the column identifies the case itself, and not a household or a hospital."""
    return is_identifier(column) and set(words(column)) <= _CASE_ID


def may_count_onsets(column: str) -> bool:
    """Whether a column that is named like a date could hold counts instead, as "onset" does."""
    parts = set(words(column))
    return parts & DATE == {"onset"} and parts.isdisjoint(DAY | TIME | WEEK | MONTH | YEAR)


def cases_rank(column: str) -> int | None:
    """How plainly the column is named like cases, from 0 for new cases; None if it is not."""
    if is_outcome(column) or is_ratio(column) or is_change(column) or is_description(column):
        return None
    general = _AMOUNT | _NEW | _RUNNING_TOTAL | _FILLERS
    is_named = mentions(_CASES | _LEVEL, column) or re.search(r"case|confirm|incid|total$", column.casefold())
    if not is_named and not (set(words(column)) <= general and mentions(general - _FILLERS | {"n"}, column)):
        return None
    return 0 if is_new(column) else 2 if is_running_total(column) else 1


def likeliest_cases(columns: Iterable[str]) -> list[str]:
    """The columns that are most plainly named like cases. More than one is a tie."""
    ranks = {name: rank for name in columns if (rank := cases_rank(name)) is not None}
    return [name for name, rank in ranks.items() if rank == min(ranks.values())]
