"""The Konica Minolta CM-M6, through the plant's copy of CM-MISDK."""
