"""The instrument's own key, as the trigger of a reading."""
