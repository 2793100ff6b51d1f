"""Fitting a site transformation, finding its blunders and judging it. No I/O."""
