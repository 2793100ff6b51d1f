"""Two downloads of one job: their records, which are the same, and where they disagree."""
