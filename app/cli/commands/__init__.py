"""One module per command; each has register(cli) and imports heavy code lazily."""
