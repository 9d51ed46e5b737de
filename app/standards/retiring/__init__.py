"""Taking masters, plans and profiles out of use, and bringing them back."""
