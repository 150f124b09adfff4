"""The warnings that say that the model does not suit the data. Summaries import this, so keep it light."""

LEVEL = 0.002  # of each test behind them
REMEDIED = ("jumps", "not-markov", "measurement-noise", "time-dependent", "wraps")  # by a part of the model
MISFITS = (*REMEDIED, "rounded", "outlier")
