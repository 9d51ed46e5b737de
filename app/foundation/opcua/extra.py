from importlib.util import find_spec

from app.core.errors import BadInput

NAMESPACE = "urn:paintqc"


def require_extra() -> None:
    """Call this before importing a module that uses asyncua."""
    if not (find_spec("asyncua") and find_spec("ifaddr")):
        raise BadInput(
            "OPC UA needs the extra paintqc[opcua]. Install it with pip install '.[opcua]' "
            "in paintqc's folder, or leave out --opcua-port."
        )
