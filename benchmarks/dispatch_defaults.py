"""What the lock window, the change cost and the forecast horizon are worth in the backtest.

python -m benchmarks.dispatch_defaults

At JFK on two August days with their real traffic, at $100 a bus hour. The row with another seed shows how
much of a difference is the search's luck.
"""

from benchmarks.common import print_table
from benchmarks.simulator import backtest
from daemon.evaluation import words
from daemon.evaluation.measures import CHURN, LET_DOWN, OBJECTIVE, WAIT
from daemon.hub.settings import LIVE

DAYS = "2019-08-13", "2019-08-14"
SETTINGS = {"hub": "132", "interval": "15m", "work_limit": "0.1", "cost_per_bus_hour": "100"}
VARIANTS = (
    {},
    {"seed": "1"},
    *({"lock_window": window} for window in ("0m", "30m")),
    *({"change_cost": dollars} for dollars in ("0", "2")),
    {"forecast_horizon": "3h"},
)


def row(variant: dict[str, str]) -> list[str]:
    results = backtest(*DAYS, SETTINGS | variant)
    flags = " ".join(f"`--{name.replace('_', '-')} {value}`" for name, value in variant.items())
    figures = (words.number(results.total(LIVE, m), m) for m in (OBJECTIVE, WAIT, LET_DOWN, CHURN))
    return [flags or "Defaults", *figures]


if __name__ == "__main__":
    print_table(("Setting", "$ an hour", "Wait, min", "Let down, %", "Churn, % an hour"), map(row, VARIANTS))
