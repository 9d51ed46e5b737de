"""The server's nodes: the served part of OPC 40001-101 under its official ids, and our own."""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

from asyncua import Server, ua
from asyncua.server.address_space import AttributeValue

from app.foundation.database.database import Database
from app.foundation.opcua.nodes import OWN_NAMESPACE_INDEX, Nodes, Rule, own, standard
from app.mes.opcua import structures
from app.mes.opcua.methods import GET_LATEST_RESULT, GET_RESULT_BY_ID, MAY_LEAVE, Method
from app.mes.opcua.structures import META_DATA, RESULT, Evaluation, Field, official

RESULT_MANAGEMENT, PLANT = own("ResultManagement"), own("Plant")
RESULT_EVENT, LOG_EVENT = own("InspectionReadyEventType"), own("LogEventType")
RELEASE_EVENT = own("ReleaseChangedEventType")
POSITION, MAY_LEAVE_FIELD = Field("Position", "UInt64"), Field("MayLeave", "Boolean")
LOG_FIELDS = (POSITION, *(Field(name, "String") for name in ("Kind", "Subject", "Data")))

_RESULT_TYPE, _READY_EVENT, _MANAGEMENT_TYPE = official(2001), official(1002), official(1004)
_STRUCTURED = "HasStructuredComponent"
# The nodes of ResultMetaData's fields: under ResultType in wire order, and under the event type
# in the order of the alphabet, but for ResultId.
_FIELDS_IN_RESULT_TYPE = (*range(6012, 6029), 6030, 6029, 6031)
_FIRST_IN_EVENT, _RESULT_ID_IN_EVENT = 6056, 6034
# A method's node in ResultManagementType, and that of its inputs. The outputs have the next.
_DECLARATIONS = {GET_LATEST_RESULT: (7008, 6054), GET_RESULT_BY_ID: (7005, 6048)}


def declare(server: Server, database: Database) -> None:
    theirs = Nodes(server, structures.RESULT_NAMESPACE_INDEX)
    ours, base = Nodes(server, OWN_NAMESPACE_INDEX), Nodes(server, 0)
    _namespace_metadata(theirs, base)
    _data_types(theirs, base)
    _result_types(theirs)
    _management_type(theirs, base)
    _event_types(ours)
    _source(theirs, RESULT_MANAGEMENT, _MANAGEMENT_TYPE, RESULT_EVENT)
    _source(ours, PLANT, standard("BaseObjectType"), LOG_EVENT)
    for nodes, parent, method in (
        (theirs, RESULT_MANAGEMENT, GET_LATEST_RESULT),
        (theirs, RESULT_MANAGEMENT, GET_RESULT_BY_ID),
        (ours, PLANT, MAY_LEAVE),
    ):
        ids = [own(method.name + suffix) for suffix in ("", ".Inputs", ".Outputs")]
        _method(nodes, base, method, parent, ids)
        server.iserver.aspace.add_method_callback(ids[0], partial(method.call, database))
    # A client may also name a method by its node in the type.
    for method, (number, _inputs) in _DECLARATIONS.items():
        server.iserver.aspace.add_method_callback(official(number), partial(method.call, database))


def _namespace_metadata(theirs: Nodes, base: Nodes) -> None:
    uri, kind = structures.RESULT_NAMESPACE, standard("NamespaceMetadataType")
    parent = theirs.add("Object", official(5007), uri, standard("Server_Namespaces"), kind=kind)
    for number, name, data_type, value in (
        (6002, "IsNamespaceSubset", "Boolean", True),
        (6003, "NamespacePublicationDate", "DateTime", datetime(2023, 1, 1, tzinfo=UTC)),
        (6004, "NamespaceUri", "String", uri),
        (6005, "NamespaceVersion", "String", "1.00.0"),
    ):
        place = official(number), name, parent
        base.variable(*place, standard(data_type), "HasProperty", Value=ua.Variant(value))


def _data_types(theirs: Nodes, base: Nodes) -> None:
    named = [(ua.Int64(each), ua.LocalizedText(each.name), each.name) for each in Evaluation]
    fields = [ua.EnumField(value, text, Name=name) for value, text, name in named]
    enum = theirs.subtype(
        "DataType", structures.EVALUATION, "ResultEvaluationEnum", standard("Enumeration")
    )
    _define(theirs, enum, ua.EnumDefinition(fields))
    values = ua.Variant([ua.EnumValueType(value, text) for value, text, _ in named])
    place = official(6001), "EnumValues", enum
    base.variable(*place, standard("EnumValueType"), "HasProperty", is_array=True, Value=values)
    for each in (structures.PROCESSING_TIMES, META_DATA, RESULT):
        theirs.subtype("DataType", each.node, each.name, standard("Structure"))
        _define(theirs, each.node, each.definition())
        kind = standard("DataTypeEncodingType")
        base.add("Object", each.encoding, "Default Binary", each.node, "HasEncoding", kind)


def _define(nodes: Nodes, data_type: ua.NodeId, definition: object) -> None:
    attribute = AttributeValue(ua.DataValue(ua.Variant(definition)))
    nodes.server.iserver.aspace[data_type].attributes[ua.AttributeIds.DataTypeDefinition] = (
        attribute
    )


def _result_types(theirs: Nodes) -> None:
    shape = {"DataType": RESULT.node, "ValueRank": -1}
    variable_type = standard("BaseDataVariableType")
    theirs.subtype("VariableType", _RESULT_TYPE, "ResultType", variable_type, **shape)
    meta_data, content = RESULT.fields
    _component(theirs, 6010, content, _RESULT_TYPE, "Optional")
    parent = _component(theirs, 6009, meta_data, _RESULT_TYPE, "Mandatory")
    for number, field in zip(_FIELDS_IN_RESULT_TYPE, META_DATA.fields, strict=True):
        _component(theirs, number, field, parent, "Optional" if field.optional else "Mandatory")

    event_type = standard("BaseEventType")
    theirs.subtype("ObjectType", _READY_EVENT, "ResultReadyEventType", event_type, IsAbstract=True)
    place = official(6032), "Result", _READY_EVENT
    result = theirs.variable(*place, RESULT.node, kind=_RESULT_TYPE, rule="Mandatory")
    parent = _component(theirs, 6033, meta_data, result, "Mandatory")
    result_id, *optional = META_DATA.fields
    _component(theirs, _RESULT_ID_IN_EVENT, result_id, parent, "Mandatory")
    for number, field in enumerate(sorted(optional, key=lambda f: f.name), _FIRST_IN_EVENT):
        _component(theirs, number, field, parent, "Optional")


def _component(nodes: Nodes, number: int, field: Field, parent: ua.NodeId, rule: Rule) -> ua.NodeId:
    place = official(number), field.name, parent
    return nodes.variable(*place, field.data_type, _STRUCTURED, is_array=field.is_array, rule=rule)


def _management_type(theirs: Nodes, base: Nodes) -> None:
    parent = standard("BaseObjectType")
    theirs.subtype("ObjectType", _MANAGEMENT_TYPE, "ResultManagementType", parent)
    theirs.refer(_MANAGEMENT_TYPE, "GeneratesEvent", _READY_EVENT)
    for method, (number, inputs) in _DECLARATIONS.items():
        ids = [official(each) for each in (number, inputs, inputs + 1)]
        _method(theirs, base, method, _MANAGEMENT_TYPE, ids, "Optional")


def _method(
    nodes: Nodes,
    base: Nodes,
    method: Method,
    parent: ua.NodeId,
    ids: Sequence[ua.NodeId],
    rule: Rule | None = None,
) -> None:
    node, inputs, outputs = ids
    nodes.add("Method", node, method.name, parent, rule=rule, Executable=True, UserExecutable=True)
    for holder, name, fields in (
        (inputs, "InputArguments", method.inputs),
        (outputs, "OutputArguments", method.outputs),
    ):
        value = ua.Variant([ua.Argument(f.name, f.data_type, **f.shape) for f in fields])
        more: dict[str, Any] = {"Value": value, "rule": rule and "Mandatory"}
        base.variable(
            holder, name, node, standard("Argument"), "HasProperty", is_array=True, **more
        )


def _event_types(ours: Nodes) -> None:
    for node, parent, fields in (
        (RESULT_EVENT, _READY_EVENT, [POSITION]),
        (LOG_EVENT, standard("BaseEventType"), LOG_FIELDS),
        (RELEASE_EVENT, LOG_EVENT, [MAY_LEAVE_FIELD]),
    ):
        name = str(node.Identifier)
        ours.subtype("ObjectType", node, name, parent)
        for field in fields:
            place = own(f"{name}.{field.name}"), field.name, node
            ours.variable(*place, field.data_type, "HasProperty", rule="Mandatory")


def _source(nodes: Nodes, node: ua.NodeId, kind: ua.NodeId, event_type: ua.NodeId) -> None:
    name, objects = str(node.Identifier), standard("ObjectsFolder")
    nodes.add("Object", node, name, objects, "Organizes", kind, EventNotifier=1)
    nodes.refer(node, "GeneratesEvent", event_type)
    nodes.refer(standard("Server"), "HasNotifier", node)
