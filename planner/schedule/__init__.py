"""From lines to the departures of the coming hours, each timed and loaded for when it will run."""

from planner.schedule.solver import schedule, warm_up
from planner.schedule.trips import BusTrip, Commitment, Fleet, Horizon, Problem, Schedule

__all__ = ["BusTrip", "Commitment", "Fleet", "Horizon", "Problem", "Schedule", "schedule", "warm_up"]
