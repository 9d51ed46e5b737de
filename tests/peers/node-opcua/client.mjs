// Clients that a test steers: a command in, an answer out, each one line of JSON.
import { createInterface } from "node:readline";
import opcua from "node-opcua-client";
import { answer, connect } from "./connect.mjs";
import { officialDecoder } from "./official.mjs";

const RESULTS = "http://opcfoundation.org/UA/Machinery/Result/";
const connections = [];

function plain(value) {
  if (value instanceof opcua.Variant) {
    const isLong = [opcua.DataType.Int64, opcua.DataType.UInt64].includes(value.dataType);
    return isLong ? value.value[0] * 2 ** 32 + value.value[1] : plain(value.value);
  }
  if (value instanceof opcua.LocalizedText) return value.text;
  if (value instanceof opcua.NodeId || Buffer.isBuffer(value)) return value.toString("hex");
  if (Array.isArray(value)) return value.map(plain);
  if (!value?.schema) return value;
  const fields = value.schema.fields.filter(({ name }) => value[name] !== undefined);
  return Object.fromEntries(fields.map(({ name }) => [name, plain(value[name])]));
}

const variant = ([dataType, value]) =>
  new opcua.Variant({
    dataType,
    value: dataType === "ByteString" ? Buffer.from(value) : value,
    arrayType: Array.isArray(value) ? "Array" : "Scalar",
  });

const commands = {
  async connect(_none, options) {
    return connections.push({ ...(await connect(options)), events: [] }) - 1;
  },
  disconnect: ({ client }) => client.disconnect(),
  certificate: ({ client }) => client.certificateFile,
  async endpoints({ client }) {
    return (await client.getEndpoints()).map((each) => ({
      mode: opcua.MessageSecurityMode[each.securityMode],
      users: each.userIdentityTokens.map((user) => opcua.UserTokenType[user.tokenType]),
    }));
  },
  async read({ session }, { nodes }) {
    const values = await session.read(nodes.map((nodeId) => ({ nodeId, attributeId: 13 })));
    return values.map((each) => plain(each.value));
  },
  async write({ session }, { values }) {
    const writes = Object.entries(values).map(([nodeId, typed]) => ({
      nodeId,
      attributeId: 13,
      value: { value: variant(typed) },
    }));
    return (await session.write(writes)).map((status) => status.name);
  },
  // With `schema`, structures are decoded by that file; otherwise as the server describes them.
  async call({ session }, { object, method, inputs, schema }) {
    const request = { objectId: object, methodId: method, inputArguments: inputs.map(variant) };
    const raw = new opcua.CallRequest({ methodsToCall: [request] });
    const result = schema ? (await transact(session, raw)).results[0] : await session.call(request);
    const outputs = result.outputArguments ?? [];
    if (schema) await decodeOfficially(session, schema, outputs);
    return { status: result.statusCode.name, outputs: plain(outputs) };
  },
  async subscribe(connection, { node, fields, ofType, equals, queueSize = 1000, discardOldest = true }) {
    const { session, events } = connection;
    const { FilterOperator, LiteralOperand } = opcua;
    const filter = opcua.constructEventFilter(fields, ofType && opcua.ofType(ofType));
    if (equals) {
      const [field] = opcua.constructEventFilter([equals[0]]).selectClauses;
      const filterOperands = [field, new LiteralOperand({ value: variant(equals[1]) })];
      const elements = [{ filterOperator: FilterOperator.Equals, filterOperands }];
      filter.whereClause = new opcua.ContentFilter({ elements });
    }
    const subscription = await session.createSubscription2({
      requestedPublishingInterval: 50,
      requestedLifetimeCount: 6000,
      publishingEnabled: true,
    });
    const watched = { nodeId: node, attributeId: opcua.AttributeIds.EventNotifier };
    const item = await subscription.monitor(watched, { filter, queueSize, discardOldest }, 2);
    item.on("changed", (values) => events.push(plain(values)));
    connection.item = item;
    return item.result.revisedQueueSize;
  },
  async resize({ item }, { queueSize }) {
    return (await item.modify({ queueSize, discardOldest: true })).revisedQueueSize;
  },
  events: ({ events }) => events,
};

function transact(session, request) {
  return new Promise((resolve, reject) =>
    session.performMessageTransaction(request, (error, got) => (error ? reject(error) : resolve(got))),
  );
}

async function decodeOfficially(session, schema, variants) {
  const decode = await officialDecoder(schema, (await session.readNamespaceArray()).indexOf(RESULTS));
  for (const each of variants) {
    if (each.dataType === opcua.DataType.ExtensionObject && each.value) each.value = decode(each.value);
  }
}

for await (const line of createInterface({ input: process.stdin })) {
  const { command, connection, ...options } = JSON.parse(line);
  try {
    answer({ value: (await commands[command](connections[connection], options)) ?? null });
  } catch (error) {
    answer({ error: error.stack });
  }
}
process.exit();
