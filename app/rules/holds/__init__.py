"""How holds are raised and closed, without I/O. `app.rules.gate` calls these in turn.

- `decisions`: what people's decisions do to holds, and what they have accepted.
- `causes`: the reasons to hold that the evidence gives now.
- `late`: those that the evidence would have given, had it come in time.
- `answers`: the short list of acts that close each kind of hold.
- `ledger`: a body's holds, as those change them.
- `words`: each hold's way out, and what became of one that nobody answered.
"""
