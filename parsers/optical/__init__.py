"""Total-station files, and the level files that share their formats."""
