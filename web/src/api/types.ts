// Short names for the types that are generated from the OpenAPI document.
import type { components, operations } from "../../generated/api";

export type Schemas = components["schemas"];
export type Alert = Schemas["Alert"];
export type Call = Schemas["Call"];
export type ExportFormat = Schemas["ExportFormat"];
export type FigureInfo = Schemas["FigureInfo"];
export type Flag = Schemas["Flag"];
export type Import = Schemas["Import"];
export type Principal = Schemas["Principal"];
export type QosRow = Schemas["QosRow"];
export type Role = Schemas["Role"];
export type Site = Schemas["SiteInfo"];
export type Step = Schemas["Step"];

export type CallQuery = NonNullable<operations["search"]["parameters"]["query"]>;
export type QosQuery = NonNullable<operations["qos"]["parameters"]["query"]>;
