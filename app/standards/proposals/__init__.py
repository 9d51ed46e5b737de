"""Masters that stations have measured. Only a supervisor's adoption changes a master."""
