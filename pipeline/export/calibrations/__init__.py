"""The site's calibration as files for a rover, CAD and GIS."""
