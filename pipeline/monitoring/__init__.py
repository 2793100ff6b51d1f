"""Survey cycles compared: what moved, how far and how fast."""
