"""Reading masters."""

from app.rules.schemas.masters import Master
from app.standards.masters.tables import master_versions
from app.standards.profiles.versions import Versions

MASTERS = Versions(master_versions, "code", Master, "master with the code")
find_master = MASTERS.find
get_master = MASTERS.get
list_masters = MASTERS.page
list_versions = MASTERS.history
