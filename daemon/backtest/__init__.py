"""Live and fixed plans run bus by bus against the trips of a replay."""

from daemon.backtest.backtest import Backtest

__all__ = ["Backtest"]
