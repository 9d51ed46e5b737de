// Usage: provider.mjs PORT PEOPLE_FILE REDIRECT_URL...
// Any password signs in. People's claims are read from the file at each sign-in, and so are the
// habits of other providers, which its entry "habits" switches on.
import { readFileSync } from "node:fs";
import Provider from "oidc-provider";

const [port, peopleFile, ...redirectUrls] = process.argv.slice(2);
const people = () => JSON.parse(readFileSync(peopleFile, "utf8"));
let responseMode;

// To a browser, localhost is another site than 127.0.0.1, where paintqc is.
const provider = new Provider(`http://localhost:${port}`, {
  clients: [{ client_id: "paintqc", client_secret: "client secret+for/tests", redirect_uris: redirectUrls }],
  pkce: { required: () => true },
  // Claims go into the ID token, as Entra ID's do.
  conformIdTokenClaims: false,
  claims: { openid: ["sub"], profile: ["name", "preferred_username", "roles"] },
  findAccount: (_context, sub) => ({
    accountId: sub,
    claims() {
      const withheld = people().habits?.claims_need_form_post && responseMode !== "form_post";
      return { sub, ...(withheld ? {} : people()[sub]) };
    },
  }),
});
provider.use(async (context, next) => {
  if (!context.get("user-agent")) context.throw(403, "Blocked, as by a firewall.");
  if (context.path === "/auth") responseMode = context.query.response_mode;
  // By itself, this provider takes a secret either way, whichever was registered.
  const registered = context.path === "/token" && people().habits?.client_auth;
  const used = context.get("authorization") ? "client_secret_basic" : "client_secret_post";
  if (!registered || registered === used) return next();
  context.status = 401;
  context.body = { error: "invalid_client", error_description: `This client cannot use ${used}.` };
});
provider.listen(Number(port), "127.0.0.1");
