"""A reader for each file format. Each turns bytes into drafts."""
