"""What was measured and decided: intake, inspections, bodies, lots, decisions, replay, fleet."""
