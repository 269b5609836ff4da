// Generates the API's types from the server's OpenAPI document.
import { mkdir, readFile, writeFile } from "node:fs/promises";
import openapiTS, { astToString } from "openapi-typescript";

const document = JSON.parse(await readFile("../openapi/openapi.json", "utf8"));

await mkdir("generated", { recursive: true });
await writeFile("generated/api.ts", astToString(await openapiTS(document, { defaultNonNullable: false })));
