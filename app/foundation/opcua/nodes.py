"""Declaring nodes. Each attribute is stated, as asyncua would guess types from Python's values."""

from dataclasses import dataclass
from typing import Any, Literal

from asyncua import Server, ua

OWN_NAMESPACE_INDEX = 2
Rule = Literal["Mandatory", "Optional"]


def node_id(identifier: Any, namespace: Any = 0) -> ua.NodeId:
    return ua.NodeId(identifier, namespace)


def standard(name: str) -> ua.NodeId:
    return node_id(getattr(ua.ObjectIds, name))


def own(name: str) -> ua.NodeId:
    return node_id(name, OWN_NAMESPACE_INDEX)


@dataclass(frozen=True)
class Nodes:
    """Adds nodes whose browse names lie in one namespace."""

    server: Server
    namespace: int

    def add(
        self,
        node_class: str,
        node: ua.NodeId,
        name: str,
        parent: ua.NodeId,
        reference: str = "HasComponent",
        kind: ua.NodeId | None = None,
        rule: Rule | None = None,
        **attributes: Any,
    ) -> ua.NodeId:
        item = ua.AddNodesItem(
            ParentNodeId=parent,
            ReferenceTypeId=standard(reference),
            RequestedNewNodeId=node,
            BrowseName=ua.QualifiedName(name, self.namespace),
            NodeClass=ua.NodeClass[node_class],
            NodeAttributes=getattr(ua, f"{node_class}Attributes")(
                DisplayName=ua.LocalizedText(name), **attributes
            ),
            TypeDefinition=kind or ua.NodeId(),
        )
        self.server.iserver.node_mgt_service.add_nodes([item])[0].StatusCode.check()
        if rule:
            self.refer(node, "HasModellingRule", standard(f"ModellingRule_{rule}"))
        return node

    def subtype(
        self, node_class: str, node: ua.NodeId, name: str, parent: ua.NodeId, **attributes: Any
    ) -> ua.NodeId:
        attributes.setdefault("IsAbstract", False)
        return self.add(node_class, node, name, parent, "HasSubtype", **attributes)

    def variable(
        self,
        node: ua.NodeId,
        name: str,
        parent: ua.NodeId,
        data_type: ua.NodeId,
        reference: str = "HasComponent",
        *,
        is_array: bool = False,
        writable: bool = False,
        **more: Any,
    ) -> ua.NodeId:
        kind = "PropertyType" if reference == "HasProperty" else "BaseDataVariableType"
        access = 3 if writable else 1
        shape = {"ValueRank": 1, "ArrayDimensions": [0]} if is_array else {"ValueRank": -1}
        attributes: dict[str, Any] = {
            "kind": standard(kind),
            "DataType": data_type,
            "AccessLevel": access,
            "UserAccessLevel": access,
            **shape,
            **more,
        }
        return self.add("Variable", node, name, parent, reference, **attributes)

    def refer(self, source: ua.NodeId, reference: str, target: ua.NodeId) -> None:
        ends = (source, target, True), (target, source, False)
        for start, end, is_forward in ends:
            item = ua.AddReferencesItem(
                SourceNodeId=start,
                ReferenceTypeId=standard(reference),
                IsForward=is_forward,
                TargetNodeId=end,
                TargetNodeClass=ua.NodeClass.Unspecified,
            )
            self.server.iserver.node_mgt_service.add_references([item])[0].check()
