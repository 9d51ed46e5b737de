"""The station's variables as a NodeSet2 file (OPC 10000-6, annex F), for a PLC's programmer."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from app.foundation.opcua.extra import NAMESPACE
from app.station.opcua.variables import FOLDER, INPUTS, OUTPUTS

_ALIASES = {
    **{"Boolean": 1, "Int16": 4, "Int32": 6, "Float": 10, "String": 12},
    **{"Organizes": 35, "HasTypeDefinition": 40, "HasComponent": 47},
}
# Importers compare dates, so raise both of these when the variables change.
_OWN_MODEL = {"Version": "1.0.0", "PublicationDate": "2026-12-20T00:00:00Z"}
# Nothing newer is used, and older engineering tools know nothing newer.
_BASE_MODEL = {
    "ModelUri": "http://opcfoundation.org/UA/",
    "Version": "1.03",
    "PublicationDate": "2016-04-15T00:00:00Z",
}
_BASE_OBJECT_TYPE, _BASE_VARIABLE_TYPE, _OBJECTS = "i=58", "i=63", "i=85"


def nodeset() -> bytes:
    root = Element("UANodeSet", xmlns="http://opcfoundation.org/UA/2011/03/UANodeSet.xsd")
    SubElement(SubElement(root, "NamespaceUris"), "Uri").text = NAMESPACE
    models = SubElement(root, "Models")
    model = SubElement(models, "Model", ModelUri=NAMESPACE, attrib=_OWN_MODEL)
    SubElement(model, "RequiredModel", _BASE_MODEL)
    aliases = SubElement(root, "Aliases")
    for name, number in _ALIASES.items():
        SubElement(aliases, "Alias", Alias=name).text = f"i={number}"
    meaning = "A paintqc station"
    folder = _node(root, "UAObject", FOLDER, meaning, _BASE_OBJECT_TYPE, "Organizes", _OBJECTS)
    parent = folder.attrib["NodeId"]
    for each in (*INPUTS, *OUTPUTS):
        node = _node(
            root, "UAVariable", each.name, each.meaning, _BASE_VARIABLE_TYPE, "HasComponent", parent
        )
        access = "3" if each in INPUTS else "1"
        node.attrib |= {"ParentNodeId": parent, "DataType": each.type}
        node.attrib |= {"AccessLevel": access, "UserAccessLevel": access}
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _node(
    root: Element, tag: str, name: str, meaning: str, kind: str, reference: str, parent: str
) -> Element:
    node = SubElement(root, tag, NodeId=f"ns=1;s={name}", BrowseName=f"1:{name}")
    SubElement(node, "DisplayName").text = name
    SubElement(node, "Description").text = meaning
    references = SubElement(node, "References")
    SubElement(references, "Reference", ReferenceType="HasTypeDefinition").text = kind
    SubElement(references, "Reference", ReferenceType=reference, IsForward="false").text = parent
    return node
