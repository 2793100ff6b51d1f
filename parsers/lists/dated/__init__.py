"""Monitoring tables, which hold the readings of the same marks on many dates."""
