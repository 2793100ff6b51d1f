"""Networks of observations, described for adjustment."""
