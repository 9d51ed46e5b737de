"""The names that modules had in earlier releases. They still import; we use the new ones."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

# Folders that went whole into a wing: app.lots.store is now app.records.lots.store.
WINGS = {
    "foundation": ("access", "api", "backup", "database", "events"),
    "standards": ("catalogue", "masters", "orders", "plans", "profiles"),
    "records": ("bodies", "decisions", "fleet", "inspections", "intake", "lots", "replay"),
    "exchange": ("certificates", "dfq", "exports", "imports"),
    "mes": ("channels", "feed", "mqtt", "webhooks"),
    "analysis": ("learning", "overview", "studies", "trends"),
}

# Modules that went elsewhere or were split. A name is looked for in each new module in turn.
MODULES = {
    "api.problems": ("server.problems", "foundation.api.problems"),
    "api.routing": ("foundation.api.routing", "foundation.api.dependencies"),
    "bodies.release": ("released.release",),
    "bodies.roll_up": ("rules.roll_up",),
    "bodies.schemas": ("rules.schemas.bodies",),
    "catalogue.catalogue": ("rules.catalogue",),
    "catalogue.terms": ("rules.terms",),
    "certificates.style": ("foundation.pdf.style",),
    "channels.network": ("core.tls",),
    "feed.cloud_events": ("mes.feed.cloud_events", "rules.schemas.events"),
    "fleet.calibration": ("rules.calibration",),
    "fleet.schemas": ("rules.schemas.stations",),
    "inspections.remarks": ("records.inspections.remarks", "rules.schemas.remarks"),
    "inspections.routes": ("records.inspections.routes", "records.trace.routes"),
    "inspections.schemas": ("rules.schemas.inspections",),
    "inspections.search": ("records.inspections.search", "core.paging"),
    "masters.schemas": ("rules.schemas.masters",),
    "orders.schemas": ("rules.schemas.orders",),
    "overview.shifts": ("core.shifts",),
    "plans.schemas": ("rules.schemas.plans",),
    "profiles.schemas": ("rules.schemas.profiles",),
    "profiles.versions": ("standards.profiles.versions", "core.paging"),
    "records.bodies.yardsticks": ("released.yardsticks",),
    "records.replay.giving_way": ("foundation.api.giving_way",),
    "replay.giving_way": ("foundation.api.giving_way",),
    "rules.release": ("released.release",),
    "scoring.capability": ("analysis.score.capability",),
    "scoring.routes": ("analysis.score.routes",),
    "web.swatches": ("rules.swatches",),
}

_WING_OF = {folder: wing for wing, folders in WINGS.items() for folder in folders}


def new_names(old_name: str) -> list[str]:
    """Where the contents of a module are now. Empty if it has not moved."""
    package, _, name = old_name.partition(".")
    if package != "app":
        return []
    if name in MODULES:
        return [f"app.{new}" for new in MODULES[name]]
    wing = _WING_OF.get(name.partition(".")[0])
    return [f"app.{wing}.{name}"] if wing else []


def moved_names(**homes: str) -> Callable[[str], object]:
    """A `__getattr__` for a module that is still in use, but has given these names to others."""

    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(name)
        return getattr(import_module(homes[name]), name)

    return find


class OldNames:
    """Python's finder and loader for them."""

    def find_spec(
        self, name: str, _path: Sequence[str] | None, _target: ModuleType | None = None
    ) -> ModuleSpec | None:
        homes = new_names(name)
        if not homes or (found := find_spec(homes[0])) is None:
            return None
        is_package = found.submodule_search_locations is not None
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(name) for name in new_names(module.__name__)]
        if hasattr(module, "__path__"):
            # A folder stays apart from its new self, or its old modules would be hung on that.
            module.__doc__ = homes[0].__doc__
        elif len(homes) == 1:
            sys.modules[module.__name__] = homes[0]
        else:
            for home in reversed(homes):
                vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})
