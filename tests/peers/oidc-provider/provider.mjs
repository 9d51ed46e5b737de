// Usage: provider.mjs PORT PEOPLE_FILE REDIRECT_URL...
// Any password signs in. People's claims are read from the file at each sign-in.
import { readFileSync } from "node:fs";
import Provider from "oidc-provider";

const [port, peopleFile, ...redirectUrls] = process.argv.slice(2);
const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [{ client_id: "paintqc", client_secret: "client secret+for/tests", redirect_uris: redirectUrls }],
  pkce: { required: () => true },
  // Claims go into the ID token, as Entra ID's do.
  conformIdTokenClaims: false,
  claims: { openid: ["sub"], profile: ["name", "preferred_username", "roles"] },
  findAccount: (_context, sub) => ({
    accountId: sub,
    claims: () => ({ sub, ...JSON.parse(readFileSync(peopleFile, "utf8"))[sub] }),
  }),
});
provider.listen(Number(port), "127.0.0.1");
