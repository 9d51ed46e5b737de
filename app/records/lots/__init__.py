"""Paint lots: their verdict, and their mean and spread at each angle."""
