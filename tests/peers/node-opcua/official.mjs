// Decodes OPC 40001-101's structures by the official binary schema, asking the server nothing.
import { readFileSync } from "node:fs";
import { BinaryStream } from "node-opcua-binary-stream";
import opcua from "node-opcua-client";
import { DataTypeFactory, getStandardDataTypeFactory } from "node-opcua-factory";
import { parseBinaryXSD } from "node-opcua-schemas";

const NUMBERS = {
  BaseResultTransferOptionsDataType: [3005, 0],
  ResultTransferOptionsDataType: [3004, 5001],
  ProcessingTimesDataType: [3006, 5003],
  ResultMetaDataType: [3007, 5005],
  ResultDataType: [3008, 5008],
};

export async function officialDecoder(schemaFile, namespace) {
  const id = (number) => opcua.makeNodeId(number, number && namespace);
  const getDataTypeAndEncodingId = (name) => ({
    dataTypeNodeId: id(NUMBERS[name][0]),
    binaryEncodingNodeId: id(NUMBERS[name][1]),
    xmlEncodingNodeId: id(0),
    jsonEncodingNodeId: id(0),
  });
  const factory = new DataTypeFactory([getStandardDataTypeFactory()]);
  await parseBinaryXSD(readFileSync(schemaFile, "utf8"), { getDataTypeAndEncodingId }, factory);
  return function decode(opaque) {
    const decoded = factory.constructObject(opaque.nodeId);
    const stream = new BinaryStream(opaque.buffer);
    decoded.decode(stream);
    if (stream.length !== opaque.buffer.length) throw new Error("Bytes are left over.");
    if (decoded.resultMetaData?.buffer) decoded.resultMetaData = decode(decoded.resultMetaData);
    return decoded;
  };
}
