"""Total-station setups and levelled lines, from readings to points. No I/O."""
