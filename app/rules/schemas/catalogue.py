"""How a station keeps its copy of the catalogue up to date."""

from pydantic import Field

from app.core.schema import Model
from app.rules.schemas.fields import PlantField
from app.rules.schemas.gate import NO_RULES, ReleaseRules
from app.rules.schemas.masters import Master
from app.rules.schemas.orders import Order
from app.rules.schemas.plans import Plan
from app.rules.schemas.profiles import Profile

# A station begins with this many of the newest open orders, and asks for any other.
MAX_CACHED_ORDERS = 10_000


class PlantFacts(Model):
    time_zone: str = Field(description="In which files' local times are read.")
    uses_orders: bool = Field(description="An order has been announced at some time.")
    rules: ReleaseRules = NO_RULES
    fields: list[PlantField] = Field([], description="The plant's own, but for retired ones.")
    restores: str = Field("", description="Changes each time that the database is restored.")


class CatalogueChanges(Model):
    """Each thing that has changed, as it is now: retired and closed ones too."""

    cursor: str = Field(description="Send it as `since` next time.")
    whole: bool = Field(description="This is a new beginning: drop what you have.")
    plant: PlantFacts
    masters: list[Master]
    profiles: list[Profile]
    plans: list[Plan]
    orders: list[Order]
    more: bool = Field(False, description="More orders are waiting: ask again at once.")


class OrderLookup(Model):
    order: Order | None = Field(description="Open or closed.")
