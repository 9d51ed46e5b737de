"""The paintqc service: a folder per capability."""
