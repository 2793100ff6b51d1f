"""Stop-and-go: a point for each occupation of a rover that keeps tracking as it moves."""
