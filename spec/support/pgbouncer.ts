// A throwaway PgBouncer in transaction mode, which gives each transaction the next of its connections.

import { supervised } from './supervisor.js';

const script = `
  home=$(mktemp -d "\${TMPDIR:-/tmp}/koa-rest-framework-pgbouncer-XXXXXX") && cd "$home" || exit
  trap 'kill $pid 2>/dev/null; cd /; rm -rf "$home"' EXIT
  trap 'exit 1' HUP INT PIPE TERM
  read -r password && echo "\\"specs\\" \\"$password\\"" >users || exit
  while read -r port; do
    printf '%s\\n' '[databases]' "pooled = $UPSTREAM" '[pgbouncer]' \\
      'listen_addr = 127.0.0.1' "listen_port = $port" 'unix_socket_dir =' \\
      'auth_type = plain' 'auth_file = users' \\
      'pool_mode = transaction' 'default_pool_size = 3' 'server_round_robin = 1' >pgbouncer.ini
    : >log
    pgbouncer pgbouncer.ini </dev/null >>log 2>&1 &
    pid=$!
    while kill -0 $pid 2>/dev/null && ! grep -q 'process up' log; do sleep 0.05; done
    if grep -q 'process up' log
    then echo started
    else cat log >&2; echo failed
    fi
  done
`;

/** Starts one before a database of `usePostgres`, and returns its URL. */
export function pgbouncerFor({ connection, schema }) {
  const { hostname, port, pathname, username, password } = new URL(connection.connectionString);
  const settings = {
    host: hostname,
    port: port || 5432,
    dbname: pathname.slice(1),
    user: decodeURIComponent(username),
    password: decodeURIComponent(password),
    connect_query: `set search_path = ${schema}`,
  };
  const given = Object.entries(settings).filter(([, value]) => value !== '');
  return supervised({
    missing: 'pgbouncer was not found. To run its specs, install it.',
    programs: ['pgbouncer'],
    folders: ['/usr/sbin'],
    env: { UPSTREAM: given.map(([name, value]) => `${name}='${value}'`).join(' ') },
    script,
    url: (secret, own) => `postgres://specs:${secret}@127.0.0.1:${own}/pooled`,
  })();
}
