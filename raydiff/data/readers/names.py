"""What a column's name says of its role and its unit."""

import re

from raydiff.data.time_units import SECONDS, standard_unit

_YEAR = SECONDS["year"]
_AGES = {"age", "ages", "bp", "b2k", "yrbp", "calbp", "kabp", "kyrbp", "calyrbp", "iceage", "gasage"}
_TIMES = {
    "time",
    "times",
    "date",
    "dates",
    "datetime",
    "timestamp",
    "datum",
    "zeit",
    "fecha",
    "temps",
    "tiempo",
}
_TIMES |= {"jd", "mjd", "hjd", "bjd", "btjd", "bkjd", "rjd", "decyear", "elapsed", "yyyymmdd", "yyyymm"}
_COUNTS = {"frame", "step", "timestep", "iteration", "sample", "index", "epoch", "period", "tick", "slice"}
_ERRORS = {"err", "error", "errors", "sigma", "sd", "std", "stdev", "stderr", "unc", "uncertainty", "magerr"}
_TRACKS = {"track", "trackid", "trajectory", "traj", "particle", "replicate", "replica", "walker"}
_LABELS = _TRACKS | {"id", "subject"}
_BANDS = {"band", "passband", "filter", "fid", "filterid", "channel", "station", "site"}
_BOUNDS = {"min", "max", "lower", "upper", "young", "old", "top", "bottom", "bot"}
_FLAGS = {"flag", "flags", "quality", "status", "qc", "unnamed"}
_PARTS = {
    "year": ("year", "yr", "yyyy", "yy", "jahr", "année", "annee", "año", "anno"),
    "month": ("month", "mon", "mo", "mm", "mn", "monat", "mois", "mes", "mese"),
    "day": ("day", "dy", "dd", "da", "tag", "jour", "día", "dia", "giorno"),
    "hour": ("hour", "hr", "hh", "stunde", "heure", "hora"),
    "minute": ("minute", "min", "mm", "mn", "mi"),
    "second": ("second", "sec", "ss"),
    "day of year": ("doy", "yday", "jday", "dayofyear", "day_of_year", "day of year"),
    "quarter": ("quarter", "qtr", "quartal"),
    "period": ("period",),
}
_CALENDARS = (
    ("year", "month", "day", "hour", "minute", "second"),
    ("year", "day of year", "hour", "minute", "second"),
    ("year", "quarter"),
    ("year", "period"),
)
_BRACKETS = re.compile(r"(.*?)\s*(?:\((.*)\)|\[([^\[\]]*)\])")
_UNIT = re.compile(
    r"[(\[].*[)\]]|%|‰|°\w?|deg ?\w?|per ?(?:cent|mil+e?)|pp[mbt]v?|[kcmµunp]?(?:m|g|V|A|Pa|N|Hz|K)|hPa|m?Jy"
    r"|(?:[a-zA-Z]{1,4})/(?:s|h|m|L|l|kg|mol)\S{0,3}|[yY]{4}-.*"
)


def words(name: str) -> list[str]:
    """The lower-case words of a name, camelCase included."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def split_unit(name: str) -> tuple[str, str | None]:
    """'x (nm)' as 'x' and 'nm', and 'Temp, °C (probe 1)' as 'Temp' and '°C'."""
    bare, unit = _split_brackets(name)
    quantity, comma, after = bare.partition(", ")
    # A data logger puts serial numbers in the brackets, and they tell that the unit came before them.
    logged = ":" in (unit or "") and len(after) <= 12
    known = _UNIT.fullmatch(after) or standard_unit(after) or re.fullmatch(r"\S{1,4}/\S{1,4}", after)
    if comma and (logged or (known and not looks_like_unit(unit or ""))):
        return quantity, after
    return bare, unit


def spellings(name: str) -> tuple[str, ...]:
    """What a user may call a column, in lower case, from the whole name to the barest."""
    bare = _split_brackets(name)[0]
    return tuple(each.casefold() for each in (name, bare, bare.partition(", ")[0]))


def _split_brackets(name: str) -> tuple[str, str | None]:
    match = _BRACKETS.fullmatch(name) if len(name) < 200 else None
    if match is None:
        return name, None
    unit = (match[2] or match[3] or "").strip()
    other = match[1].lower() in ("log", "ln", "log10", "exp", "sin", "cos") or unit == "t"
    other = other or unit.count(".") > 2  # a series key
    return (name, None) if other or not unit or unit.isdigit() else (match[1], unit)


def looks_like_unit(text: str) -> bool:
    known = bool(_UNIT.fullmatch(text))
    return known or (
        len(text) < 12 and any(standard_unit(word) for word in words(text)[:1]) and not _is_julian(text)
    )


def stated_time_unit(*texts: str | None) -> str | None:
    """The first unit of time that a column's unit, name or description mentions."""
    for text in filter(None, texts):
        found = [word for word in words(text) if word != "min" or not is_bound(text)]
        if "decimal" in found and {"date", "year"} & set(found):
            return "year"
        if unit := next(filter(None, map(standard_unit, found)), None):
            return "kyr" if unit == "year" and {"thousand", "thousands", "1000"} & set(found) else unit
    return None


def time_rank(name: str) -> int:
    """3 for a name of time, 2 for a bare unit of time, 1 for a counter such as 'frame', and otherwise 0."""
    found = words(re.sub(r"^(t|[tT]ime|[dD]ate|[aA]ge)\d$", r"\1", split_unit(name)[0]))
    if not found or len(found) > 5 or is_error(name):
        return 0
    marked = "t" in (found[0], found[-1]) and all(
        word in ("t", "position") or standard_unit(word) for word in found
    )
    if marked or (_TIMES | _AGES) & set(found) or ("decimal" in found and found[-1] in ("decimal", "year")):
        return 3
    if (
        len(found) <= 2
        and len(found[0]) > 1
        and standard_unit(found[0])
        and found[0] not in ("min", "ma", "us")
    ):
        return 2 if len(found) == 1 or found[1] in ("ad", "ce") else 0
    return int(len(found) <= 2 and found[0] in _COUNTS and found[-1] != "id")


def is_age(*texts: str | None) -> bool:
    """Whether it counts back from the present. A calendar year does not, nor an animal's age in days."""
    text = " ".join(filter(None, texts))
    found = set(words(text.replace("C.E.", "CE").replace("A.D.", "AD")))
    if found & (_AGES - {"age", "ages"} | {"before", "ago"}):
        return not {"ad", "ce"} & set(words(text)[:2])
    brief = SECONDS.get(stated_time_unit(*texts) or "", _YEAR) < _YEAR
    geological = bool(re.search(r"(?<![^\W_])(?:ka|Ma)(?![^\W_])", text))
    return bool(found & _AGES or geological) and not brief and not found & {"ad", "ce"}


def is_date(name: str) -> bool:
    return bool({"date", "datum", "datetime", "fecha", "yyyymmdd", "yyyymm"} & set(words(name)))


def is_frame(name: str) -> bool:
    found = words(name)
    return 0 < len(found) <= 2 and found[0] in ("frame", "slice") and found[-1] not in ("rate", "time")


def is_bound(name: str) -> bool:
    """One end of an age's range, as in age_min."""
    return bool(_BOUNDS & set(words(name))) and "age" in words(name)


def stem(name: str) -> list[str]:
    """Without the unit and the numbers that tell repeated names apart."""
    return words(re.sub(r"\d", "", split_unit(name)[0]))


def is_error(name: str) -> bool:
    return bool(_ERRORS & set(words(name))) or name.startswith(("e_", "±"))


def is_label(name: str) -> bool:
    return bool(_LABELS & set(words(name)))


def is_track(name: str) -> bool:
    """A name for trajectory labels, and not for a measure such as track_length."""
    found = set(words(name))
    return bool(found & _TRACKS) and found <= _TRACKS | {"id", "n", "no", "nr", "number", "index"}


def is_band(name: str) -> bool:
    return name.lower() in _BANDS


def is_flag(name: str) -> bool:
    return bool(_FLAGS & set(words(name)))


def part_name(name: str) -> str | None:
    """The part of a date that a column of this name holds."""
    return next((part for part, spellings in _PARTS.items() if name.lower() in spellings), None)


def date_parts(names: list[str]) -> list[int]:
    """The positions of the columns for the year and its divisions, if there are at least two."""
    for calendar in _CALENDARS:
        found: list[int] = []
        for part in calendar:
            places = [place for place, name in enumerate(names) if name.lower() in _PARTS[part]]
            if not (places := [place for place in places if place not in found]):
                break
            found.append(places[0])
        if len(found) > 1:
            return found
    return []


def _is_julian(text: str) -> bool:
    return text.lower().endswith("jd")
