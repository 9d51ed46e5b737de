import opcua from "node-opcua-client";

// Standard output carries the answers, so whatever the library says goes elsewhere.
console.log = console.error;

export async function connect({ url, token, policy = "None", mode }) {
  const client = opcua.OPCUAClient.create({
    endpointMustExist: false,
    connectionStrategy: { maxRetry: 0 },
    defaultTransactionTimeout: 90_000,
    requestedSessionTimeout: 300_000,
    securityPolicy: opcua.SecurityPolicy[policy],
    securityMode: opcua.MessageSecurityMode[mode ?? (policy === "None" ? "None" : "SignAndEncrypt")],
  });
  try {
    await client.connect(url);
    const user = { type: opcua.UserTokenType.UserName, userName: "anyone", password: token };
    const session = await client.createSession(token ? user : undefined);
    return { client, session };
  } catch (error) {
    await client.disconnect();
    throw error;
  }
}

export const answer = (value) => process.stdout.write(`${JSON.stringify(value ?? null)}\n`);
