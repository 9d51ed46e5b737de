"""Control charts, capability and drift alarms for each colour."""
