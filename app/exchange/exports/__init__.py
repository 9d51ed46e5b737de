"""Results and masters as files, which can be imported again."""
