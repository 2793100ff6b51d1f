"""Orbits, quality and static baselines from raw GNSS observations."""
