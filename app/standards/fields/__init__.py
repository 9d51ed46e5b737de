"""The fields that a plant defines for itself. A new one needs no code and no migration."""
