"""What supervisors decide about inspections and bodies, and voiding a mistake."""
