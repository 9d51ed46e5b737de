"""What the drivers that work through a vendor's library share."""
