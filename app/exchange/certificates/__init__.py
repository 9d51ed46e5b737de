"""PDF certificates for a body or a paint lot."""
