"""Taking in a reading or an order, and committing everything that follows from it."""
