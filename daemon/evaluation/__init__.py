"""What plans are worth: the backtest, its report, and a fair fixed plan to compare with."""
