import type { Dialect } from '../../table.js';
import type { SqlDialect } from './dialect.js';
import { mysql } from './mysql.js';
import { postgresql } from './postgresql.js';
import { sqlite } from './sqlite.js';

export const DIALECTS: Readonly<Record<Dialect, SqlDialect>> = { mysql, postgresql, sqlite };
