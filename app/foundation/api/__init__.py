"""HTTP plumbing that the server and the station share."""
