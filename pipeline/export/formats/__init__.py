"""A module for each file that an instrument or program loads."""
