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
        Link("Fields", "/fields", "edit"),
        Link("Studies", "/studies", "flask"),
    ],
    "Plant": [
        Link("Upload", "/upload", "upload", SUPERVISING),
        Link("Stations", "/stations", "station"),
        Link("Gauge studies", "/gauges", "ruler"),
        Link("Integration", "/integration", "exchange", SUPERVISING),
        Link("Time and shifts", "/plant", "clock", SUPERVISING),
        Link("Accounts and tokens", "/accounts", "key", (Role.ADMIN,)),
        Link("Audit", "/audit", "history", SUPERVISING),
    ],
}
# The manual's topic for the pages under each first word of an address.
_TOPICS = {
    "": "supervisors/trends.md#the-overview",
    "inspections": "supervisors/dashboard.md#inspections",
    "bodies": "supervisors/dashboard.md#a-body",
    "orders": "supervisors/bodies.md#orders",
    "lots": "supervisors/lots.md",
    "trends": "supervisors/trends.md#trends",
    "masters": "supervisors/dashboard.md#masters",
    "master-proposals": "supervisors/dashboard.md#masters",
    "tolerances": "supervisors/tolerances.md",
    "plans": "supervisors/dashboard.md#plans",
    "release-rules": "supervisors/gate.md",
    "fields": "supervisors/fields.md",
    "studies": "colour/studies.md",
    "upload": "files/import-export.md",
    "stations": "line/calibration.md",
    "gauges": "supervisors/gauges.md",
    "integration": "integrators/integration.md",
    "plant": "supervisors/dashboard.md#time-and-shifts",
    "accounts": "it/access.md",
    "tokens": "it/access.md",
    "password": "it/access.md",
    "audit": "supervisors/dashboard.md#audit",
}


def topic_of(*paths: str) -> str:
    """The address in the manual for the first of these paths that has a topic."""
    topics = (_TOPICS.get(path.split("/")[1]) for path in paths)
    return "/manual/" + next(filter(None, topics), "supervisors/dashboard.md")


def navigation_for(role: Role) -> dict[str, list[Link]]:
    return {
        heading: [link for link in links if role in link.roles]
        for heading, links in _SECTIONS.items()
    }
