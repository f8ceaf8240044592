"""The paper's Algorithm 1 as written: every feasible route is tried, with no bound."""

from planner.routes.problem import Problem, Route


def recursion_routes(problem: Problem) -> list[Route]:
    """In plain Python, on lists. The test in REACH is the corrected one, against the direct time."""
    minutes, latest = problem.hop_minutes.tolist(), problem.latest_minutes.tolist()
    demand = dict(enumerate(problem.weight.tolist()))

    def most_passengers(onward: list[float], ride_minutes: float, passed: Route) -> tuple[float, Route]:
        reach = [j for j in demand if ride_minutes + onward[j] <= latest[j] and j not in passed]
        most, route = 0.0, ()
        for j in reach:
            later, rest = most_passengers(minutes[j], ride_minutes + onward[j], (*passed, j))
            if demand[j] + later > most:
                most, route = demand[j] + later, (j, *rest)
        return most, route

    routes = []
    while demand:
        routes.append(most_passengers(problem.direct_minutes.tolist(), 0.0, ())[1])
        for zone in routes[-1]:
            del demand[zone]
    return routes
