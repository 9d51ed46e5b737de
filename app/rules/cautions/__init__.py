"""The reasons to doubt a body's standing evidence. `app.rules.gate` puts them together."""
