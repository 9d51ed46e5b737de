"""Leading appraisers through a gauge study, with or without the server."""
