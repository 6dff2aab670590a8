// Calls a server from the .proto files alone: node solve.js HOST:PORT SCENARIO.json
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const [address, file] = process.argv.slice(2);
const includeDirs = [fileURLToPath(new URL("../../proto", import.meta.url))];
const contract = loadSync("fasopt/v1/service.proto", { includeDirs, keepCase: true, enums: String, defaults: true });
/** @type {any} */
const { fasopt } = grpc.loadPackageDefinition(contract);
const client = new fasopt.v1.PlacementService(address, grpc.credentials.createInsecure());
const scenario = JSON.parse(readFileSync(file, "utf8"));

const { evaluations, features } = await promisify(client.Evaluate).call(client, { scenario });
// A server of an earlier release skips the fields that it does not know.
/** @type {any[]} */
const users = scenario.users;
const asked = {
  paths: users.some((user) => user.paths?.length),
  angle_error: users.some((user) => Number(user.angle_error_deg ?? scenario.angle_error_deg)),
};
for (const [feature, isAsked] of Object.entries(asked)) {
  if (isAsked && !features.includes(feature)) throw new Error(`the server does not know the feature ${feature}`);
}
console.error(`fixed array: ${evaluations[0].min_rate_bps_hz} bit/s/Hz`);

for await (const { improvement, solution } of client.OptimizeStream({ scenario, limits: { max_evaluations: 20000 } })) {
  if (improvement) console.error(`so far: ${improvement.min_rate_bps_hz} bit/s/Hz`);
  if (solution) console.log(JSON.stringify(solution));
}
client.close();
