"""What is known of the site: its control, its frame and its scale. No I/O."""
