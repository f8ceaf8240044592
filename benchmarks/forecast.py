"""The forecast of each direction's total, one and three hours ahead, at O'Hare and Midway in 2022.

python -m benchmarks.forecast        beside the four-week mean and gradient boosting
python -m benchmarks.forecast fit    the weights in stream/forecast/trend.py, from 2019 to 2021
"""

import sys
from collections.abc import Iterator
from zoneinfo import ZoneInfo

import holidays
import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import PoissonRegressor

from benchmarks.common import DATA, print_table
from planner.arrays import Floats
from stream.forecast import Evidence, Forecast, ForecastSettings, Profile, Spans, Unseen
from stream.forecast.trend import LEAD_HOURS

HUBS, CHICAGO = {"O'Hare": 76, "Midway": 56}, ZoneInfo("America/Chicago")
YEAR, LEADS, UNUSUAL_DAYS = 2022, (1, 3), 20
HOUR, WEEK_HOURS, LEDGER_SECONDS = 3600, 168, 12600
Z_80 = 1.2816


def hourly(hub: int) -> pd.DataFrame:
    """Trips by local hour, with a column for each direction."""
    rows = pd.read_parquet(DATA / "demand" / "chicago_hub_hourly_2018-2022.parquet")
    rows = rows[(rows.hub == hub) & (rows.zone != hub)]
    table = rows.pivot_table(index="hour", columns="direction", values="trips", aggfunc="sum", observed=True)
    return table[["from_hub", "to_hub"]].asfreq("h").fillna(0.0).astype(float)


def forecasts(
    counts: pd.DataFrame, rows: range, timezone: ZoneInfo = CHICAGO
) -> Iterator[tuple[float, Forecast]]:
    """The time and the forecast as each of `rows` begins. Trips get a random second of their hour."""
    zoned = counts.index.tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")
    starts = zoned.as_unit("s").asi8.astype(float)
    places = np.repeat(np.arange(counts.size), counts.to_numpy(int).ravel())
    times = starts[places // 2] + np.random.default_rng(0).uniform(0, HOUR, len(places))
    order = np.argsort(times)
    times, cells = times[order], places[order] % 2

    def evidence(start: float, end: float) -> Evidence:
        own = slice(*np.searchsorted(times, (start, end)))
        alive, each = Spans(np.array([start]), np.array([end])), np.ones(own.stop - own.start)
        return Evidence(alive, times[own], cells[own], each, 0 * each, Unseen())

    profile, learned = Profile(1, timezone, ForecastSettings()), starts[0]
    for now in starts[rows].tolist():
        profile.learn(evidence(learned, now - LEDGER_SECONDS), now - LEDGER_SECONDS)
        learned = now - LEDGER_SECONDS
        yield now, Forecast(profile, evidence(learned, now), now, HOUR)


def four_week_mean(counts: pd.DataFrame) -> pd.DataFrame:
    return sum(counts.shift(WEEK_HOURS * weeks) for weeks in range(1, 5)) / 4


def features(counts: pd.DataFrame, lead: int) -> Floats:
    """By hour, direction and feature: what is known `lead` hours before that hour ends."""
    mean = four_week_mean(counts) + 1
    ratio = counts / mean
    lately = [(counts.ewm(h).mean() / mean.ewm(h).mean()).shift(lead) for h in (2.5, 12, 48)]
    weeks = np.median([counts.shift(WEEK_HOURS * n) for n in range(1, 6)], axis=0)
    tables = [*(ratio.shift(n) for n in (lead, lead + 1, lead + 2, 24, 48)), *lately, lately[0].iloc[:, ::-1]]
    tables += [counts.shift(n) / mean for n in (lead, 24, WEEK_HOURS, 52 * WEEK_HOURS)]
    tables += [sum(counts.shift(24 * n) for n in range(1, 8)) / 7 / mean, weeks / mean]
    tables += [mean, mean.shift(lead) / mean, np.zeros(counts.shape) + np.arange(2)]

    feasts = pd.Series(holidays.US(years=range(2018, YEAR + 2), observed=False)).sort_index()
    feasts.index, days = pd.DatetimeIndex(feasts.index), counts.index.normalize()
    nearest = feasts.index.get_indexer(days, method="nearest")
    since = (days - feasts.index[nearest]).days.to_numpy()
    which = np.where(np.abs(since) <= 4, pd.factorize(feasts)[0][nearest], -1)
    calendar = counts.index.hour, counts.index.day_of_week, which, np.clip(since, -5, 5)
    tables += [np.zeros(counts.shape) + np.asarray(column)[:, None] for column in calendar]
    return np.stack([np.asarray(table, float) for table in tables], axis=2)


def boosted(hubs: list[pd.DataFrame], lead: int) -> list[Floats]:
    """One model for all hubs, trained on the years before, for the very error that is reported."""
    known = np.concatenate([features(counts, lead) for counts in hubs], axis=1)
    counts = pd.concat(hubs, axis=1)
    mean = (four_week_mean(counts) + 1).to_numpy()
    train, test = (counts.index.year < YEAR) & ~np.isnan(mean[:, 0]), counts.index.year == YEAR
    model = HistGradientBoostingRegressor(
        loss="absolute_error", max_iter=300, learning_rate=0.08, early_stopping=False, random_state=0
    )
    weights = mean[train] / mean[train].mean(axis=0)
    model.fit(np.concatenate(known[train]), (counts.to_numpy() / mean)[train].ravel(), weights.ravel())
    found = model.predict(np.concatenate(known[test])).reshape(mean[test].shape) * mean[test]
    return np.split(found, len(hubs), axis=1)


def compare() -> None:
    hubs = [hourly(hub) for hub in HUBS.values()]
    rivals, rows = {lead: boosted(hubs, lead) for lead in LEADS}, []
    for n, (name, counts) in enumerate(zip(HUBS, hubs, strict=True)):
        mean = four_week_mean(counts).loc[str(YEAR)]
        counts, came = counts.loc[f"{YEAR - 2}-12" :], counts.loc[str(YEAR)]
        origins = range(len(counts) - len(came) - max(LEADS) + 1, len(counts))
        ours = np.array([forecast.by_hour(max(LEADS)) for _, forecast in forecasts(counts, origins)])
        daily = np.log(came.sum(axis=1).resample("D").sum() / mean.sum(axis=1).resample("D").sum())
        unusual = came.index.normalize().isin(daily.abs().nlargest(UNUSUAL_DAYS).index)
        for days, own in ("all", np.ones(len(came), bool)), (f"{UNUSUAL_DAYS} most unusual", unusual):
            for lead in LEADS:
                value, error = ours[max(LEADS) - lead :][: len(came), :, lead - 1].swapaxes(0, 1)
                real = came.to_numpy()[own]
                misses = [np.abs(found[own] - real) for found in (mean.to_numpy(), rivals[lead][n], value)]
                errors = [f"{miss.sum() / real.sum():.1%}" for miss in misses]
                rows.append([name, days, lead, *errors, f"{(misses[2] < Z_80 * error[own]).mean():.0%}"])
    header = "Four-week mean", "Gradient boosting", "Hubline", "Inside the 80% interval"
    print_table(["Hub", "Days", "Hours ahead", *header], rows)


def fit() -> None:
    leads, samples = np.array(LEAD_HOURS[:-1]), []
    for hub in HUBS.values():
        counts = hourly(hub).loc[: str(YEAR - 1)]
        rows, scale = range(9 * WEEK_HOURS, len(counts) - 9, 5), counts.mean().to_numpy()
        for row, (now, forecast) in zip(rows, forecasts(counts, rows), strict=True):
            usual, signals = forecast.signals(now + HOUR * leads)
            came = counts.to_numpy()[row + leads.astype(int)]
            samples.append((signals, came / usual, usual / scale))
    signals, ratios, weights = (np.concatenate(parts, axis=1) for parts in zip(*samples, strict=True))
    for n in range(len(leads)):
        model = PoissonRegressor(alpha=1e-4, fit_intercept=False, tol=1e-7, max_iter=500)
        print(model.fit(signals[n], ratios[n], weights[n]).coef_.round(2).tolist())


if __name__ == "__main__":
    fit() if sys.argv[1:] == ["fit"] else compare()
