"""Event filters, reworded so that asyncua evaluates them as OPC 10000-4 means them."""

from collections.abc import Iterator

from asyncua import ua
from asyncua.server.address_space import AddressSpace

_HAS_SUBTYPE = ua.NodeId(ua.Int32(ua.ObjectIds.HasSubtype))


def reword(where: ua.ContentFilter, nodes: AddressSpace) -> None:
    for element in where.Elements or ():
        operands = element.FilterOperands or []
        for operand in operands:
            # asyncua follows only a path's first step, and keeps fields under the joined path.
            if isinstance(operand, ua.SimpleAttributeOperand) and operand.BrowsePath:
                path = "/".join(step.Name or "" for step in operand.BrowsePath)
                operand.BrowsePath = [ua.QualifiedName(path)]
        # Its OfType ignores subtypes, and so never matches an abstract type.
        if element.FilterOperator == ua.FilterOperator.OfType and len(operands) == 1:
            wanted = getattr(getattr(operands[0], "Value", None), "Value", None)
            if isinstance(wanted, ua.NodeId) and wanted in nodes:
                field = ua.SimpleAttributeOperand(BrowsePath=[ua.QualifiedName("EventType")])
                types = [ua.LiteralOperand(ua.Variant(each)) for each in _family(wanted, nodes)]
                element.FilterOperator = ua.FilterOperator.InList
                element.FilterOperands = [field, *types]


def _family(kind: ua.NodeId, nodes: AddressSpace) -> Iterator[ua.NodeId]:
    yield kind
    for reference in nodes[kind].references:
        if reference.IsForward and reference.ReferenceTypeId == _HAS_SUBTYPE:
            yield from _family(reference.NodeId, nodes)
