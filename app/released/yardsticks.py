"""The name that `Standards` had in 1.1.0."""

from app.records.bodies.standards import Standards

Yardsticks = Standards
