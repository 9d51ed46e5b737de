"""Where 1.1.0 read the shifts, which are now a field of `Settings`."""

from app.core.settings import DEFAULT_SHIFTS, EnvironmentSettings


class ShiftSettings(EnvironmentSettings):
    shifts: str = DEFAULT_SHIFTS
