"""The headings that are understood. Case, accents, spaces, punctuation and bracketed units do not count."""

import re
from functools import lru_cache

from scenarios.files.cells.spelling import squeezed

NEAR_MISS = 0.78  # The likeness of a misspelt heading: `lifspn` has it, and `model` beside `moves` has not.
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")


def _words(text: str) -> frozenset[str]:
    """The set of words in a text, split at its spaces."""
    return frozenset(text.split())


def _things(nouns: str) -> frozenset[str]:
    """The squeezed headings for these nouns: each alone, in the plural, and with "id", "name" and so on."""
    endings = ("", "s", "id", "name", "code", "no", "number", "label")
    return frozenset(noun + ending for noun in nouns.split() for ending in endings)


# From coarse to fine, which is the order in which they make up an interval's label.
TIME_PARTS = {
    "year": _words("year yr ano anio annee jahr"),
    "month": _words("month mes mois monat"),
    "week": _words("week semana semaine woche"),
    "date": _words("date datum fecha timestamp datetime startdate"),
    "day": _words("day dia jour tag"),
    "weekday": _words("weekday dayofweek dow wochentag"),
    "interval": _things("interval period slot step timestep timeslot timeband timeperiod shift"),
    "hour": _words("hour hr time timeofday hourofday start starttime hora heure stunde zeit uhrzeit"),
    "minute": _words("minute minuto"),
}
_ANY_NAME = _words("name id code label nom nombre")
SYNONYMS = {
    "zone": _things("zone station site location place area region counter stop address street")
    | _words("zona estacion standort ort lieu")
    | _ANY_NAME,
    "sensor": _things("sensor device") | _words("capteur") | _ANY_NAME,
    "interval": frozenset().union(*TIME_PARTS.values()),
    "weight": _words("weight weights value values count counts demand importance volume gewicht peso poids"),
    "reliability": _words("reliability rel"),
    "lifespan": _words("lifespan lifetime life battery batterylife energy energybudget budget"),
    "max_moves": _words("maxmoves moves maximummoves movelimit movesmax allowedmoves"),
    "max_switches": _words("maxswitches switches maximumswitches switchlimit switchesmax allowedswitches"),
    "active_cost": _words("activecost oncost costperinterval"),
    "move_cost": _words("movecost costpermove movingcost"),
    "move_cost_per_km": _words("movecostperkm costperkm movecostkm"),
    "switch_cost": _words("switchcost costperswitch switchingcost"),
    "lat": _words("lat latitude latitud breite breitengrad"),
    "lon": _words("lon lng long longitude longitud laenge langengrad"),
    "x": _words("x xkm"),
    "y": _words("y ykm"),
    "from": _words("from fromzone origin source"),
    "to": _words("to tozone destination target"),
    "cost": _words("cost costs movecost energy"),
    "site": _things("site candidate facility") | _words("from"),
    "share": _words("share fraction"),
    "min_intervals": _words("minintervals minimumintervals min minimum atleast"),
    "max_intervals": _words("maxintervals maximumintervals max maximum atmost"),
    "state": _words("state status onoff on active"),
}
# Measurements that are often published beside counts, and the words that go with them.
_COVARIATES = _words(
    "temp temperature hightemp lowtemp maxtemp mintemp meantemp tmax tmin tavg temperatur temperatura "
    "precipitation precip prcp rain rainfall niederschlag pluie lluvia snow snowfall humidity wind windspeed "
    "pressure sunshine radiation uv cloud cloudcover dewpoint visibility weather holiday population "
    "elevation altitude capacity"
)
_QUALIFIERS = _words(
    "high low max min maximum minimum mean avg average total daily air relative speed direction gust depth "
    "cover solar index hours code is public deg c f mm cm in inches m s km h kmh mph hpa pct"
)
_WEATHER_UNITS = re.compile(r"[°º] ?[cf]|deg ?[cf]|mm|hpa|km/h|m/s|mph")
CODES = _words("id code no nr number num key")
FLAGS = _words("valid invalid ok bad good suspect missing error true false yes no estimated")
ROW_NUMBERS = _words("id index idx unnamed0 row rownumber rowid no nr objectid fid record event") | {""}
NOTES = _ANY_NAME | _words("note notes comment comments remarks description index unnamed0")
# Headings of a column that splits a place's value, repeats it, or changes its subject; and typical cells.
PARTS = _words("direction dir lane channel richtung sens sentido")
REPEATS = _words("instrument poc monitor device sensor replicate")
SUBJECTS = _words("parameter pollutant variable measure metric indicator unit units level magnitud polluant")
KINDS = PARTS | REPEATS | SUBJECTS
DIRECTIONS = _words("n s e w in out nb sb eb wb north east inbound northbound eastbound")
POLLUTANTS = _words("no2 o3 pm10 pm25 so2")
PLACES = _words("zone station site location place counter deployment camera trap detector monitor sensor")
# Columns that describe a row, and so are neither a zone nor an interval of a wide table.
DESCRIPTIONS = SYNONYMS["zone"] | SYNONYMS["interval"] | SYNONYMS["lat"] | SYNONYMS["lon"] | NOTES
TOTALS = _words(
    "total totals grandtotal subtotal sum average mean gesamt insgesamt summe suma somme totale totaal "
    "итого всего 合計 合计 합계"
)


WHOLES = TOTALS | _words("all both combined bothdirections alldirections")


def synonyms(role: str) -> frozenset[str]:
    """The squeezed headings that stand for a column's role, such as "zone"."""
    return SYNONYMS.get(role) or frozenset([squeezed(role)])


@lru_cache(maxsize=4096)
def heading_word(heading: str) -> str:
    """A heading as it is looked up: only its letters and digits, in lower case, without a unit in brackets.

    `Max. Moves (per day)` is `maxmoves`. A unit that is part of a role's name stays, so `Move cost (per km)`
    is `movecostperkm`.
    """
    whole = squeezed(heading)
    keeps_unit = whole == "rangekm" or whole in SYNONYMS["move_cost_per_km"]
    return whole if keeps_unit else squeezed(_BRACKETS.sub("", heading))


def words_in(heading: str) -> list[str]:
    """A heading's squeezed words: `SITE_LATITUDE` and `siteLatitude (deg)` give `site` and `latitude`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETS.sub("", heading))
    return list(map(squeezed, re.findall(r"[^\W_]+", spaced)))


def time_unit(heading: str) -> str:
    """The one of `TIME_PARTS` that a heading names, in the singular or the plural; else empty."""
    word = heading_word(heading)
    return next((unit for unit, words in TIME_PARTS.items() if {word, word.removesuffix("s")} & words), "")


def is_covariate(heading: str) -> bool:
    """Whether a heading names the weather or another measurement that is often published beside counts.

    `Max wind speed` does, and `Wind Street` does not.
    """
    words = set(words_in(heading)) - _QUALIFIERS
    return heading_word(heading) in _COVARIATES or (bool(words) and words <= _COVARIATES)


def has_weather_unit(heading: str) -> bool:
    """Whether a heading has a unit of the weather, which marks a column that is no weight."""
    return bool(_WEATHER_UNITS.fullmatch(unit_of(heading)))


def unit_of(heading: str) -> str:
    """The unit in a heading, in lower case: "%", what stands in its brackets, or nothing."""
    found = _BRACKETS.search(heading)
    return "%" if "%" in heading else found[1].strip().lower() if found else ""
