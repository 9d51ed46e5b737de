"""What the OPC UA faces of server and station share. Nothing here uses a database."""
