"""The data types of OPC 40001-101, version 1.00.0, and their binary encoding.

They are encoded here, from the tables that also describe them to clients. asyncua's generated
classes would write ResultMetaData inline, where the specification has an ExtensionObject.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from asyncua import ua
from asyncua.ua.ua_binary import pack_uatype, pack_uatype_array

from app.foundation.opcua.nodes import OWN_NAMESPACE_INDEX, node_id, standard

RESULT_NAMESPACE = "http://opcfoundation.org/UA/Machinery/Result/"
RESULT_NAMESPACE_INDEX = OWN_NAMESPACE_INDEX + 1


def official(number: int) -> ua.NodeId:
    return node_id(number, RESULT_NAMESPACE_INDEX)


class Evaluation(IntEnum):
    Undefined = 0
    OK = 1
    NotOK = 2
    NotDecidable = 3


EVALUATION = official(3002)
# A data type's node and the built-in type that carries it, where the two differ in name.
_TYPES = {
    "TrimmedString": (standard("TrimmedString"), "String"),
    "UriString": (standard("UriString"), "String"),
    "UtcTime": (standard("UtcTime"), "DateTime"),
    "Duration": (standard("Duration"), "Double"),
    "Handle": (standard("Handle"), "UInt32"),
    "BaseDataType": (standard("BaseDataType"), "Variant"),
    "ResultEvaluationEnum": (EVALUATION, "Int32"),
    "ProcessingTimesDataType": (official(3006), "ExtensionObject"),
    "ResultMetaDataType": (official(3007), "ExtensionObject"),
    "ResultDataType": (official(3008), "ExtensionObject"),
}


@dataclass(frozen=True)
class Field:
    """Of a structure, a method or an event."""

    name: str
    type: str
    optional: bool = False
    is_array: bool = False
    allows_subtypes: bool = False

    @property
    def data_type(self) -> ua.NodeId:
        return _TYPES[self.type][0] if self.type in _TYPES else standard(self.type)

    @property
    def carrier(self) -> ua.VariantType:
        return ua.VariantType[_TYPES[self.type][1] if self.type in _TYPES else self.type]

    @property
    def shape(self) -> dict[str, Any]:
        return {"ValueRank": 1, "ArrayDimensions": [0]} if self.is_array else {"ValueRank": -1}


@dataclass(frozen=True)
class Structure:
    name: str
    encoding: ua.NodeId
    fields: tuple[Field, ...]

    @property
    def node(self) -> ua.NodeId:
        return _TYPES[self.name][0]

    def encode(self, values: Mapping[str, Any]) -> ua.ExtensionObject:
        """OPC 10000-6, 5.2.7: a mask of the optional fields that are present, then the fields."""
        present = [values.get(field.name) is not None for field in self.fields if field.optional]
        mask = sum(is_present << bit for bit, is_present in enumerate(present))
        body = pack_uatype(ua.VariantType.UInt32, mask) if present else b""
        for field in self.fields:
            if (value := values.get(field.name)) is not None or not field.optional:
                body += (pack_uatype_array if field.is_array else pack_uatype)(field.carrier, value)
        return ua.ExtensionObject(self.encoding, ua.ByteString(body))

    def definition(self) -> ua.StructureDefinition:
        kind = ua.StructureType.StructureWithOptionalFields
        if any(field.allows_subtypes for field in self.fields):
            kind = ua.StructureType.StructureWithSubtypedValues
        fields = [
            # In a structure with subtyped values, IsOptional means that subtypes are allowed.
            ua.StructureField(
                Name=field.name,
                DataType=field.data_type,
                IsOptional=field.optional or field.allows_subtypes,
                **field.shape,
            )
            for field in self.fields
        ]
        return ua.StructureDefinition(self.encoding, standard("Structure"), kind, fields)


def _optional(type: str, *names: str, is_array: bool = False) -> list[Field]:
    return [Field(name, type, optional=True, is_array=is_array) for name in names]


# Declared because ResultMetaDataType names it. No result has one.
PROCESSING_TIMES = Structure(
    "ProcessingTimesDataType",
    official(5003),
    (
        Field("StartTime", "UtcTime"),
        Field("EndTime", "UtcTime"),
        *_optional("Duration", "AcquisitionDuration", "ProcessingDuration"),
    ),
)
META_DATA = Structure(
    "ResultMetaDataType",
    official(5005),
    (
        Field("ResultId", "TrimmedString"),
        *_optional("Boolean", "HasTransferableDataOnFile", "IsPartial", "IsSimulated"),
        *_optional("Int32", "ResultState"),
        *_optional("TrimmedString", "StepId", "PartId", "ExternalRecipeId", "InternalRecipeId"),
        *_optional("TrimmedString", "ProductId", "ExternalConfigurationId"),
        *_optional("TrimmedString", "InternalConfigurationId", "JobId"),
        *_optional("UtcTime", "CreationTime"),
        *_optional("ProcessingTimesDataType", "ProcessingTimes"),
        *_optional("UriString", "ResultUri", is_array=True),
        *_optional("ResultEvaluationEnum", "ResultEvaluation"),
        *_optional("Int64", "ResultEvaluationCode"),
        *_optional("LocalizedText", "ResultEvaluationDetails"),
        *_optional("String", "FileFormat", is_array=True),
    ),
)
RESULT = Structure(
    "ResultDataType",
    official(5008),
    (
        Field("ResultMetaData", "ResultMetaDataType", allows_subtypes=True),
        Field("ResultContent", "BaseDataType", is_array=True),
    ),
)
