"""What we declare in the specification's namespace, against its official nodeset."""

import asyncio
from xml.etree import ElementTree

import pytest
from asyncua import ua
from asyncua.ua.ua_binary import pack_uatype

from app.foundation.opcua.endpoint import Endpoint, access_for
from app.mes.opcua.address_space import declare
from app.mes.opcua.results import TransferredResult
from app.mes.opcua.structures import RESULT_NAMESPACE
from tests.support.prerequisites import shared_file

Attribute = ua.AttributeIds


class Nodeset:
    def __init__(self, path):
        self.root = ElementTree.parse(path).getroot()
        self._aliases = {each.get("Alias"): each.text for each in self.root.iterfind(".//{*}Alias")}
        self.nodes = {self.id(n.get("NodeId")): n for n in self.root if n.get("NodeId")}

    def id(self, text):
        return ua.NodeId.from_string(self._aliases.get(text, text).replace("ns=1;", "ns=3;"))

    def references(self, node):
        return {
            (
                self.id(each.get("ReferenceType")),
                each.get("IsForward") != "false",
                self.id(each.text),
            )
            for each in self.nodes[node].iterfind(".//{*}Reference")
        }


@pytest.fixture(scope="module")
def official():
    return Nodeset(shared_file("data/opc-ua/Opc.Ua.Machinery.Result.NodeSet2.xml"))


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    async def declared():
        folder = tmp_path_factory.mktemp("pki")
        endpoint = Endpoint("test", access_for("server", "127.0.0.1", folder, None))
        await endpoint.prepare(RESULT_NAMESPACE)
        declare(endpoint, None)
        return endpoint.iserver.aspace

    space = asyncio.run(declared())
    return {node: space[node] for node in list(space.keys()) if node.NamespaceIndex == 3}


def value(node, attribute=Attribute.Value):
    return node.attributes[attribute].value.Value.Value


def numbered(number):
    return ua.NodeId(number, 3)


def test_each_node_has_its_official_id_name_class_and_type(official, ours):
    assert {numbered(n) for n in (1002, 1004, 2001, 3002, 3006, 3007, 3008, 7005, 7008)} <= set(
        ours
    )
    for node_id, node in ours.items():
        theirs, name = official.nodes[node_id], value(node, Attribute.BrowseName)
        assert {0: "", 3: "1:"}[name.NamespaceIndex] + name.Name == theirs.get("BrowseName")
        kind = ua.NodeClass(value(node, Attribute.NodeClass)).name
        assert theirs.tag.endswith(f"}}UA{kind}")
        if kind.startswith("Variable"):
            assert value(node, Attribute.DataType) == official.id(theirs.get("DataType", "i=24"))
            assert value(node, Attribute.ValueRank) == int(theirs.get("ValueRank", -1))
        if kind.endswith("Type"):
            assert value(node, Attribute.IsAbstract) == (theirs.get("IsAbstract") == "true")


def test_the_references_are_the_official_ones_and_nothing_mandatory_is_missing(official, ours):
    mandatory = ua.NodeId(37), True, ua.NodeId(78)
    for node_id, node in ours.items():
        declared = {(r.ReferenceTypeId, r.IsForward, r.NodeId) for r in node.references}
        theirs = official.references(node_id)
        left_out = {r for r in theirs if r[2].NamespaceIndex == 3 and r[2] not in ours}
        assert {r for r in declared if r[2].NamespaceIndex != 2} == theirs - left_out, node_id
        assert not [r for r in left_out if mandatory in official.references(r[2])]


@pytest.mark.parametrize(("number", "kind"), [(3006, 1), (3007, 1), (3008, 3)])
def test_structures_have_the_official_fields_in_order(official, ours, number, kind):
    definition = value(ours[numbered(number)], Attribute.DataTypeDefinition)
    assert definition.StructureType == kind
    assert [(f.Name, f.DataType, f.ValueRank, f.IsOptional) for f in definition.Fields] == [
        (
            field.get("Name"),
            official.id(field.get("DataType", "i=24")),
            int(field.get("ValueRank", -1)),
            "true" in (field.get("IsOptional"), field.get("AllowSubTypes")),
        )
        for field in official.nodes[numbered(number)].iterfind(".//{*}Field")
    ]


def test_evaluations_and_arguments_are_the_official_ones(official, ours):
    definition = value(ours[numbered(3002)], Attribute.DataTypeDefinition)
    assert [{"Name": f.Name, "Value": str(f.Value)} for f in definition.Fields] == [
        field.attrib for field in official.nodes[numbered(3002)].iterfind(".//{*}Field")
    ]
    for node in map(numbered, (6048, 6049, 6054, 6055)):
        assert [(each.Name, each.DataType) for each in value(ours[node])] == [
            (each.findtext("{*}Name"), official.id(each.findtext("{*}DataType/{*}Identifier")))
            for each in official.nodes[node].iterfind(".//{*}Argument")
        ]


def test_meta_data_travels_as_an_extension_object():
    encoded = TransferredResult({"ResultId": "R1"}, []).encode()
    # Worked out from the binary schema: encodings 5008 and 5005, a mask, the id, no content.
    expected = "0103 9013 01 17000000  0103 8d13 01 0a000000 00000000 02000000 5231  00000000"
    assert pack_uatype(ua.VariantType.ExtensionObject, encoded) == bytes.fromhex(expected)
