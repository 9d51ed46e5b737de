"""What a station caches. The server judges through the same class, so the two agree."""

from pydantic import Field

from app.core.errors import BadInput
from app.core.schema import Model
from app.rules.schemas.fields import Purpose
from app.rules.schemas.inspections import NewInspection, Ordered, ToleranceSource
from app.rules.schemas.masters import Master
from app.rules.schemas.orders import Order
from app.rules.schemas.plans import Plan, Zone
from app.rules.schemas.profiles import Profile
from app.rules.terms import Terms
from app.scoring.result import Result
from formulas.phrases import Phrase, joined


class Catalogue(Model):
    masters: dict[str, Master] = Field({}, description="By code.")
    profiles: dict[str, Profile] = Field({}, description="By name.")
    plans: dict[str, Plan] = Field({}, description="By model.")
    orders: dict[str, Order] = Field({}, description="The newest open orders, by part.")

    def judge(self, new: NewInspection) -> Result:
        """The result that the server would give, were nothing changed since this was fetched."""
        return self.terms_for(new).judge(new.reading)

    def terms_for(self, new: NewInspection) -> Terms:
        return self._terms(new.master, new.model, new.part, new.zone, new.profile, new.purpose)

    def check(
        self,
        master: str,
        *,
        model: str | None = None,
        part: str | None = None,
        zone: str | None = None,
        profile: str | None = None,
        purpose: Purpose = Purpose.PRODUCTION,
    ) -> Terms:
        """Before measuring: raise BadInput if a reading would be refused, or against its order."""
        terms = self._terms(master, model, part, zone, profile, purpose)
        if conflicts := terms.conflicts():
            wrong_colour = terms.ordered and terms.ordered.master != master
            field = "master" if wrong_colour or terms.master.retired else "model"
            raise BadInput.at(field, joined(conflicts))
        return terms

    def _terms(
        self,
        code: str,
        model: str | None,
        part: str | None,
        zone: str | None,
        profile: str | None,
        purpose: Purpose,
    ) -> Terms:
        if (master := self.masters.get(code)) is None:
            raise BadInput.at(
                "master", Phrase("there is no master with the code '{code}'", code=code)
            )
        # A supplier's part may have the number of one of our bodies.
        order = self.orders.get(part or "") if purpose is Purpose.PRODUCTION else None
        model = model or (order.model if order else None)
        plan = self.plans.get(model or "")
        zone = plan.spelling_of(zone) if plan else zone
        order = order.under(plan) if order and plan else order
        ordered = Ordered(model=order.model, master=order.master_for(zone)) if order else None
        planned = _planned_zone(plan, zone)
        source: ToleranceSource = "master"
        pinned = master.tolerance, master.profile, master.profile_version
        if planned and planned.tolerance:
            source, pinned = "zone", (planned.tolerance, planned.profile, planned.profile_version)
        own = master.profile_for(purpose)
        if (profile or own) not in (None, pinned[1]):
            for_purpose = self.profiles.get(own or "") if profile in (None, own) else None
            named = for_purpose or self._allowed_profile(master, profile or own)
            source, pinned = "request", (named.tolerance, named.name, named.version)
        return Terms(
            master=master,
            tolerance=pinned[0],
            tolerance_from=source,
            profile=pinned[1],
            profile_version=pinned[2],
            model=model,
            plan_version=plan.version if plan else None,
            ordered=ordered,
            zone=zone,
        )

    def _allowed_profile(self, master: Master, name: str | None) -> Profile:
        if name not in master.allowed_profiles or name not in self.profiles:
            allowed = ", ".join(master.allowed_profiles) or "none"
            raise BadInput.at(
                "profile",
                f"the master '{master.code}' does not allow '{name}'; it allows {allowed}",
            )
        return self.profiles[name]


def _planned_zone(plan: Plan | None, name: str | None) -> Zone | None:
    if plan is None or name is None:
        return None
    if (zone := plan.zone(name)) is None:
        known = ", ".join(zone.name for zone in plan.zones)
        raise BadInput.at(
            "zone",
            Phrase(
                "the plan for '{model}' has no zone '{zone}', only {known}",
                model=plan.model,
                zone=name,
                known=known,
            ),
        )
    return zone
