// The objects of OpenAPI 3.1, as far as we write them.

import type { SecuritySchemes } from '../policies/authentication/base.js';
import type { JSONSchema } from '../serializers/standard-schema.js';

export interface Info {
  title: string;
  version: string;
  description?: string;
  [member: string]: unknown;
}

export interface Server {
  url: string;
  description?: string;
  variables?: Record<string, { default: string; description?: string; enum?: string[] }>;
}

export interface Parameter {
  name: string;
  in: 'path' | 'query' | 'header';
  required?: boolean;
  description?: string;
  explode?: boolean;
  schema: JSONSchema;
}

/** A body's schema by media type. */
export type Content = Record<string, { schema?: JSONSchema }>;

export interface RequestBodyObject {
  required: boolean;
  content: Content;
}

export interface ResponseObject {
  description: string;
  headers?: Record<string, { description: string; schema: JSONSchema }>;
  content?: Content;
}

/** The names of the schemes that are sent together. An empty one stands for no credentials. */
export type SecurityRequirement = Record<string, string[]>;

export interface OperationObject {
  operationId: string;
  summary: string;
  description?: string;
  tags: string[];
  deprecated?: boolean;
  parameters?: Parameter[];
  requestBody?: RequestBodyObject;
  responses: Record<string, ResponseObject>;
  security?: SecurityRequirement[];
}

/** An OpenAPI 3.1 document. It is plain data, ready for `JSON.stringify`. */
export interface OpenAPIDocument {
  openapi: string;
  info: Info;
  servers: Server[];
  /** By path, and then by lower-case method. */
  paths: Record<string, Record<string, OperationObject>>;
  components: {
    schemas: Record<string, JSONSchema>;
    securitySchemes: Record<string, SecuritySchemes[string]>;
  };
}
