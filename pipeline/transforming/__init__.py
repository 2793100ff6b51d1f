"""What `transform` answers: a point list carried between two coordinate systems."""
