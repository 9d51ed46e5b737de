"""The supervisor's dashboard: pages rendered on the server."""
