"""What the name of a column says, whatever its words and their order."""

import re
from functools import lru_cache

from stream.parsing.cells import key

_SYNONYMS = {
    "start": "start started starting begin pickup pick pu origin orig from source departure depart unlock "
    "unplug entry origen inicio retiro salida origem partida debut",
    "end": "end ended ending dropoff drop do destination dest to target arrival return lock plug exit "
    "destino fin arribo llegada fim chegada arrivee retour",
    "end time": "stoptime",
    "date": "date day dt fecha dia data datum",
    "time": "time timeofday hourtime hora heure",
    "hour": "hour hr hourofday timeperhour",
    "date time": "timestamp timems ts at",
    "lat": "lat latitude latitud y",
    "lon": "lon lng long longitude longitud x",
    "place": "place zone area station stop location geolocation centroid point pt taz ward district "
    "zona estacion cicloestacion estacao emplacement",
    "id": "id code number no num pk codigo",
    "name": "name nombre nome",
    "trips": "trips rides journeys ridership viajes viagens",
    "total": "total",
    "fare": "fare tarifa",
    "distance": "distance dist length",
    "duration": "duration duracion traveltime",
    "km": "km kms kilometres kilometers",
    "metres": "m metres meters",
    "miles": "mi miles",
    "seconds": "sec secs seconds",
    "minutes": "min mins minutes",
    "status": "status state",
    "": "trip ride journey covered estimated average avg mean numberof noof of in de del viaje recorrido",
}
_SENSES = {word: sense.split() for sense, words in _SYNONYMS.items() for word in words.split()}
_INITIALS = {"s": "start", "o": "origin", "e": "end", "d": "destination"}
_LONGEST_NAME = 48
_OF_THINGS = ("lockid", "plugid")
"""A lock and a plug have ids of their own, though `lock_time` and `plug_station` are a trip's end."""
_TABLE = re.compile(r"^[^\W_]+_\w+\.(?=\w)")
"""Warehouses put the name of the table before each column's."""
_RATIO = re.compile(r"%|^\W*/")


def is_ratio(name: str) -> bool:
    """`€/km` is no length and `% trips` no count, though their letters say so."""
    return bool(_RATIO.search(name))


@lru_cache(maxsize=4096)
def sense(name: str) -> str:
    """The same text for names that say the same: `StartStation Id`, `id_estacion_origen` and `o_zone_code`.

    A name with an unknown word only equals itself. So does a bare `from` or `departure`, since one is a
    place and the other a time.
    """
    text = key(_TABLE.sub("", name))
    if not 1 < len(text) <= _LONGEST_NAME or text in _OF_THINGS:
        return text
    words = _words(text) or _words(_INITIALS.get(text[0], text[0]) + text[1:]) or ()
    senses = sorted({part for word in words for part in _SENSES[word]})
    if senses in (["start"], ["end"]):
        return next(word for word in words if _SENSES[word])
    return " ".join(senses) or text


@lru_cache(maxsize=4096)
def _words(text: str) -> tuple[str, ...] | None:
    """Known words that spell the text, the longest first."""
    if not text:
        return ()
    for size in range(len(text), 0, -1):
        if text[:size] in _SENSES and (rest := _words(text[size:])) is not None:
            return text[:size], *rest
    return None
