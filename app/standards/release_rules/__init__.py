"""The plant's release rules: which cautions hold a body."""
