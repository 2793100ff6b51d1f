"""A job from its folder to its results: the run, the ledger, the cache and publishing."""
