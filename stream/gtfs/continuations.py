"""Trips on which riders stay seated from one to the next, which transfers.txt marks as type 4."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping

from stream.gtfs.patterns import Halt
from stream.gtfs.tables import Tables, name, whole

IN_SEAT = 4


def read_links(tables: Tables) -> set[tuple[str, str]]:
    columns = {"from_trip_id": name, "to_trip_id": name, "transfer_type": whole}
    rows = tables.rows_if_any("transfers", tuple(columns), **columns)
    return {(earlier, later) for earlier, later, kind in rows if kind == IN_SEAT and earlier and later}


def followed(links: Collection[tuple[str, str]], joinable: Callable[[str, str], bool]) -> dict[str, str]:
    """The next trip of each, where that is the only way on and the only way there."""
    able = [link for link in links if joinable(*link)]
    onward, backward = Counter(link[0] for link in able), Counter(link[1] for link in able)
    return {earlier: later for earlier, later in able if onward[earlier] == backward[later] == 1}


def chains(halts: Mapping[str, list[Halt]], following: Mapping[str, str]) -> Iterator[list[str]]:
    """Each trip with those that continue it."""
    continuing = set(following.values())
    for trip in halts:
        if trip not in continuing:
            chain = [trip]
            while chain[-1] in following:
                chain.append(following[chain[-1]])
            yield chain
