// Generates the API's types from the server's OpenAPI document.
import { mkdir, readFile, writeFile } from "node:fs/promises";
import openapiTS, { astToString } from "openapi-typescript";

// The document may name an enum's values as Rust does (`NoBye`). On the wire they are always snake case (`no_bye`).
const snakeCase = (word) => word.replace(/(?<=.)[A-Z]/g, "_$&").toLowerCase();
const text = await readFile("../openapi/openapi.json", "utf8");
const document = JSON.parse(text, (key, value) => (key === "enum" ? value.map(snakeCase) : value));

await mkdir("generated", { recursive: true });
await writeFile("generated/api.ts", astToString(await openapiTS(document, { defaultNonNullable: false })));
