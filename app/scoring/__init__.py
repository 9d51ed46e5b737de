"""From a master, a batch and a tolerance to a result, without I/O."""
