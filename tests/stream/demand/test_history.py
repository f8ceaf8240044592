from stream.demand.history import collect
from stream.events.model import Trip
from tests.town import MORNING, town


def test_a_trip_of_four_hours_counts_in_history_as_it_does_live():
    trip = Trip(MORNING, "1", "2", "long", 3, 90.0, dropoff_time=MORNING + 4 * 3600)
    rides, _ = collect([[trip]], town(), "1", MORNING + 86_400)
    assert rides[["time", "riders", "cents"]].tolist() == [(MORNING, 3, 0)]
