"""What the lock window, the change cost and the forecast horizon are worth bus by bus.

python -m benchmarks.dispatch_defaults

On two August days, so that the July days of `benchmarks.backtest` play no part in choosing the defaults.
The row with another seed shows how much of a difference is the search's luck.
"""

from benchmarks import jfk_days
from benchmarks.common import print_table
from daemon.evaluation import words
from daemon.evaluation.backtest import Backtest
from daemon.evaluation.tally import CHURN, OBJECTIVE, WAIT
from daemon.hub.settings import LIVE

DAYS = ["2019-08-13", "2019-08-14"]
VARIANTS = (
    {},
    {"seed": "1"},
    *({"lock_window": window} for window in ("0m", "30m")),
    *({"change_cost": dollars} for dollars in ("0", "2")),
    {"forecast_horizon": "3h"},
)


def row(variant: dict[str, str]) -> list[str]:
    setup = jfk_days.jfk_setup(interval="15m", work_limit="0.1", **variant)
    backtest = Backtest(setup.network, setup.hub, {}, setup.params, setup.settings.dispatch, setup.timezone)
    for cycle, plan in jfk_days.replay(setup, DAYS):
        backtest.record(plan, cycle.snapshot, cycle.rides)
    results = backtest.results
    assert results
    flags = " ".join(f"`--{name.replace('_', '-')} {value}`" for name, value in variant.items())
    return [flags or "Defaults", *(words.number(results.total(LIVE, m), m) for m in (OBJECTIVE, WAIT, CHURN))]


if __name__ == "__main__":
    print_table(("Setting", "$ an hour", "Wait, min", "Churn, % an hour"), map(row, VARIANTS))
