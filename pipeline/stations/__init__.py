"""Total-station setups: their sets, where they stood, and their checks. No I/O."""
