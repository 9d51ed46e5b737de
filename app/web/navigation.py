from dataclasses import dataclass

from app.foundation.access.roles import Role
from app.web.guard import SUPERVISING


@dataclass(frozen=True)
class Link:
    label: str
    path: str
    icon: str
    roles: tuple[Role, ...] = tuple(Role)

    def holds(self, path: str) -> bool:
        return path == self.path or path.startswith(self.path + "/")


_SECTIONS = {
    "Production": [
        Link("Overview", "/", "overview"),
        Link("Inspections", "/inspections", "list"),
        Link("Bodies", "/bodies", "car"),
        Link("Lots", "/lots", "drum"),
        Link("Trends", "/trends", "trend"),
    ],
    "Standards": [
        Link("Masters", "/masters", "drop"),
        Link("Tolerances", "/tolerances", "target"),
        Link("Plans", "/plans", "plan"),
        Link("Release rules", "/release-rules", "leave"),
        Link("Studies", "/studies", "flask"),
    ],
    "Plant": [
        Link("Upload", "/upload", "upload", SUPERVISING),
        Link("Stations", "/stations", "station"),
        Link("Gauge studies", "/gauges", "ruler"),
        Link("Integration", "/integration", "exchange", SUPERVISING),
        Link("Accounts and tokens", "/accounts", "key", (Role.ADMIN,)),
        Link("Audit", "/audit", "history", SUPERVISING),
    ],
}


def navigation_for(role: Role) -> dict[str, list[Link]]:
    return {
        heading: [link for link in links if role in link.roles]
        for heading, links in _SECTIONS.items()
    }
