// One throwaway PostgreSQL server for the whole run, started by the first spec that needs it.

import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { supervised } from './supervisor.js';

const script = `
  home=$(mktemp -d "\${TMPDIR:-/tmp}/koa-rest-framework-postgres-XXXXXX") && cd "$home" || exit
  trap 'pg_ctl stop --pgdata data --mode immediate >/dev/null 2>&1; cd /; rm -rf "$home"' EXIT
  trap 'exit 1' HUP INT PIPE TERM
  read -r password && echo "$password" >password || exit
  initdb --pgdata data --username specs --pwfile password --auth scram-sha-256 \\
    --encoding UTF8 --locale C --no-sync >/dev/null || exit
  while read -r port; do
    if pg_ctl start --pgdata data --log log --silent </dev/null --options \\
      "-p $port -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off"
    then echo started
    else cat log >&2; echo failed
    fi
  done
`;

// Debian and Ubuntu keep the server's programs off the PATH.
const DEBIAN = '/usr/lib/postgresql';
const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN) : [];

export const postgresUrl = supervised({
  variable: 'TEST_DATABASE_URL',
  missing:
    "PostgreSQL's initdb was not found. To run the PostgreSQL specs, install the server or set TEST_DATABASE_URL.",
  // A client-only installation may have initdb and no server.
  programs: ['initdb', 'pg_ctl', 'postgres'],
  folders: versions.sort((a, b) => Number(b) - Number(a)).map((name) => join(DEBIAN, name, 'bin')),
  script,
  url: (password, port) => `postgres://specs:${password}@127.0.0.1:${port}/postgres`,
});
