// The parts of OpenAPI 3.1 that the page shows.

export interface Schema {
  $ref?: string;
  type?: string | string[];
  format?: string;
  description?: string;
  enum?: string[];
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  allOf?: Schema[];
  oneOf?: Schema[];
}

export interface Parameter {
  name: string;
  in: string;
  required?: boolean;
  description?: string;
  example?: string;
  schema: Schema;
}

export interface Body {
  description?: string;
  content?: Record<string, { schema: Schema }>;
}

export interface Operation {
  operationId: string;
  summary?: string;
  description?: string;
  tags?: string[];
  parameters?: Parameter[];
  requestBody?: Body;
  responses: Record<string, Body>;
  security?: Record<string, string[]>[];
}

export interface ApiDocument {
  info: { version: string; description?: string };
  tags: { name: string; description?: string }[];
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, Schema> };
}

export type Route = Operation & { method: string; path: string };
export type Field = Pick<Parameter, "name" | "required" | "description" | "schema">;

export function routesOf(document: ApiDocument, tag: string): Route[] {
  return Object.entries(document.paths)
    .flatMap(([path, item]) =>
      Object.entries(item).map(([method, operation]) => ({ ...operation, path, method: method.toUpperCase() })),
    )
    .filter((route) => route.tags?.includes(tag));
}

/** Empty for a route that is open to all. */
export function rolesOf(route: Route): string[] {
  return route.security?.[0]?.token ?? [];
}

export function nameOf(reference: string): string {
  return reference.slice(reference.lastIndexOf("/") + 1);
}

/** With each parameter's schema in place, so that its allowed values stand beside it. */
export function parametersOf(route: Route, document: ApiDocument): Field[] {
  return (route.parameters ?? []).map(({ name, required, description, schema: given }) => {
    const schema = (given.$ref && document.components.schemas[nameOf(given.$ref)]) || given;
    return { name, required, schema, description: description ?? schema.description };
  });
}

/** An object's fields, with those of the schemas that it is made of. The required ones come first. */
export function fieldsOf(schema: Schema, document: ApiDocument): Field[] {
  if (schema.$ref) return fieldsOf(document.components.schemas[nameOf(schema.$ref)] ?? {}, document);
  const own = Object.entries(schema.properties ?? {}).map(([name, field]) => ({
    name,
    required: schema.required?.includes(name) ?? false,
    description: field.description ?? field.oneOf?.find((choice) => choice.description)?.description,
    schema: field,
  }));
  const all = [...(schema.allOf ?? []).flatMap((part) => fieldsOf(part, document)), ...own];
  return [...all.filter((field) => field.required), ...all.filter((field) => !field.required)];
}

export function curlOf(route: Route, document: ApiDocument, origin: string): string {
  const examples = (route.parameters ?? []).filter((parameter) => parameter.in === "query" && parameter.example);
  const query = examples.map(({ name, example }) => `${name}=${example}`).join("&");
  const path = route.path.replace(/\{(\w+)\}/g, (_, name: string) => name.toUpperCase());
  const lines = [
    `curl ${route.method === "GET" ? "" : `-X ${route.method} `}'${origin}${path}${query && `?${query}`}'`,
  ];
  if (rolesOf(route).length > 0) lines.push('-H "Authorization: Bearer $TOKEN"');
  for (const [type, { schema }] of Object.entries(route.requestBody?.content ?? {})) {
    const sample = Object.fromEntries(fieldsOf(schema, document).map(({ name }) => [name, name.toUpperCase()]));
    lines.push(`-H 'Content-Type: ${type}'`);
    lines.push(type === "application/json" ? `-d '${JSON.stringify(sample)}'` : "--data-binary @FILE");
  }
  return lines.join(" \\\n  ");
}
