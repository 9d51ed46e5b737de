from sqlalchemy import Connection

from app.core.errors import BadInput
from app.core.schema import Model
from app.inspections.schemas import NewInspection
from app.masters.schemas import Master, MasterQuery
from app.masters.store import list_masters
from app.scoring.result import Result
from app.scoring.score import score


class Catalogue(Model):
    masters: dict[str, Master] = {}

    def judge(self, new: NewInspection) -> Result:
        """The result that the server would give, were nothing changed since this was fetched."""
        if (master := self.masters.get(new.master)) is None:
            raise BadInput.at("master", f"there is no master with the code '{new.master}'")
        return score(master.readings, new.reading, master.tolerance)


def load_catalogue(connection: Connection) -> Catalogue:
    page = list_masters(connection, MasterQuery())
    masters = page.items
    while page.next:
        page = list_masters(connection, MasterQuery(after=page.next))
        masters += page.items
    return Catalogue(masters={master.code: master for master in masters})
