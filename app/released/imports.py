"""What imports had up to 1.1.0, when each was one transaction."""

MAX_WRITE_S = 10.0
