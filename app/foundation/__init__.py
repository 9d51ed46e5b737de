"""What the other wings stand on: database, HTTP plumbing, access, events, backup."""
