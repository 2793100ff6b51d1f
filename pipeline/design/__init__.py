"""The design's geometry, and the points that follow from it. No I/O."""
