"""All that a station needs to judge a reading without the server."""
