"""GNSS positions, raw observations and orbits."""
