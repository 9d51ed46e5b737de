"""K1001, the number under which Q-DAS files a colour. No two colours may share one."""

import hashlib
from collections.abc import Sequence

from sqlalchemy import Connection, select

from app.exchange.dfq.lines import as_written
from app.standards.masters.tables import master_versions

# In the number, so that an import does not file simulated values under the real part.
_SIMULATED = "SIM-"
_KEPT, _DIGITS = 19, 10


def codes_by_age(connection: Connection) -> Sequence[str]:
    firsts = select(master_versions.c.code, master_versions.c.created_at).filter_by(version=1)
    return [code for _, code in sorted((at, code) for code, at in connection.execute(firsts))]


def part_number(code: str, simulated: bool, codes: Sequence[str]) -> str:
    """The code, unless the field's length and code page make it equal to an older one.

    The oldest keeps the plain number, so a new master never changes a real part's. A simulated
    part gives way to any real code.
    """
    plain = _SIMULATED + code if simulated else code
    older = codes[: codes.index(code)]
    rivals = [*codes, *(_SIMULATED + each for each in older)] if simulated else older
    if as_written("K1001", plain) not in {as_written("K1001", rival) for rival in rivals}:
        return plain
    digest = hashlib.sha256(f"{simulated:d}{code}".encode()).hexdigest()
    return f"{plain[:_KEPT]}~{digest[:_DIGITS]}"
