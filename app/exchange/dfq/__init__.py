"""A colour's inspections in the Q-DAS ASCII transfer format."""
