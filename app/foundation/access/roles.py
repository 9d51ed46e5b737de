from dataclasses import dataclass
from enum import StrEnum

# An account acts as "user:NAME", and no token may be named so.
ACCOUNT_PREFIX = "user:"


class Role(StrEnum):
    ADMIN = "admin"
    SUPERVISOR = "supervisor"
    STATION = "station"
    MES = "mes"
    READ_ONLY = "read-only"


@dataclass(frozen=True)
class Caller:
    """`name` is what the audit trail and stored results call them."""

    name: str
    role: Role
