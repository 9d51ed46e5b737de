from dataclasses import dataclass
from enum import StrEnum


class Role(StrEnum):
    ADMIN = "admin"
    SUPERVISOR = "supervisor"
    STATION = "station"
    READ_ONLY = "read-only"


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role
