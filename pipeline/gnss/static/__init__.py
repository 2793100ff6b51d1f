"""Static sessions: their quality, and the baselines between them."""
