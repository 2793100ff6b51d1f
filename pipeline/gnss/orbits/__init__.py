"""Where the satellites are, and how they are seen from a place."""
