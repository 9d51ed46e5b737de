"""The rule book that server and station share, without I/O: the wire schemas, the terms of a
reading, a body's roll-up and release, and the state of calibration.
"""
