"""Named, versioned tolerances that masters and plans share."""
