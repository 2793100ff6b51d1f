"""Lists of points and numbers, as offices keep them."""
