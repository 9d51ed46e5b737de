// A PLC that polls. It runs the jobs in a file, starting one over whenever the station is lost.
// For each it prints what the station showed with Done or Error.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { answer, connect } from "./connect.mjs";

const [url, jobsFile] = process.argv.slice(2);
const SHOWN = "Ready Busy Done Error ErrorText ResultJobId Verdict Average Repeated".split(" ");
const typeOf = (value) => ({ boolean: "Boolean", number: "Int32", string: "String" })[typeof value];
const node = (name) => ({ nodeId: `ns=2;s=${name}`, attributeId: 13 });
let station = null;

async function write(values) {
  const statuses = await station.session.write(
    Object.entries(values).map(([name, value]) => ({
      ...node(name),
      value: { value: { dataType: typeOf(value), value } },
    })),
  );
  if (!statuses.every((status) => status.isGood())) throw new Error(`Refused: ${statuses}`);
}

async function until(condition) {
  for (;;) {
    const values = await station.session.read(SHOWN.map(node));
    const shown = Object.fromEntries(SHOWN.map((name, at) => [name, values[at].value.value]));
    if (condition(shown)) return shown;
    await sleep(10);
  }
}

async function run(job) {
  await until((shown) => shown.Ready);
  await write(job);
  await write({ Trigger: true });
  await until((shown) => shown.Busy || shown.Done || shown.Error);
  await write({ Trigger: false });
  answer({ JobId: job.JobId, ...(await until((shown) => shown.Done || shown.Error)) });
  await write({ ResultAck: true });
  await until((shown) => !shown.Done && !shown.Error);
  await write({ ResultAck: false });
}

for (const job of JSON.parse(readFileSync(jobsFile, "utf8"))) {
  for (;;) {
    try {
      if (!station) {
        station = await connect({ url });
        await write({ Trigger: false, ResultAck: false, Reset: false });
      }
      await run(job);
      break;
    } catch {
      await station?.client.disconnect().catch(() => {});
      station = null;
      await sleep(100);
    }
  }
}
process.exit();
