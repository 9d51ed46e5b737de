"""The server's view of the stations, and the calibration of their instruments."""
