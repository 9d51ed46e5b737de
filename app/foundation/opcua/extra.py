from importlib.util import find_spec

from app.core.errors import BadInput

NAMESPACE = "urn:paintqc"


def require_extra() -> None:
    """Call this before importing a module that uses asyncua."""
    if find_spec("asyncua") is None:
        raise BadInput(
            "OPC UA needs the extra paintqc[opcua]. Install it with pip install '.[opcua]' "
            "in paintqc's folder, or leave out --opcua-port."
        )
