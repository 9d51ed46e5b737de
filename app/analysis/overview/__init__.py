"""The line at a glance: first-pass yield, latest verdicts, alarms and stations."""
