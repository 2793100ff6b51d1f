"""Site calibrations, as controllers save them."""
