// One throwaway MariaDB server for the whole run, started by the first spec that needs it.

import { supervised } from './supervisor.js';

const OPTIONS = [
  '--no-defaults --datadir="$home/data" --tmpdir="$home" --innodb-log-file-size=16M',
  '--innodb-flush-log-at-trx-commit=0 --innodb-doublewrite=0 --innodb-file-per-table=0',
  '--debug-no-sync --default-time-zone=+00:00',
].join(' ');

const script = `
  home=$(mktemp -d "\${TMPDIR:-/tmp}/koa-rest-framework-mariadb-XXXXXX") && cd "$home" || exit
  trap '[ -z "$pid" ] || { kill -9 "$pid"; wait "$pid"; } 2>/dev/null; cd /; rm -rf "$home"' EXIT
  trap 'exit 1' HUP INT PIPE TERM
  read -r password || exit
  echo "create or replace user specs@'127.0.0.1' identified by '$password';" >init.sql
  echo "grant all on *.* to specs@'127.0.0.1';" >>init.sql
  mariadb-install-db ${OPTIONS} --skip-test-db >log 2>&1 || { cat log >&2; exit 1; }
  while read -r port; do
    mariadbd ${OPTIONS} --port="$port" --bind-address=127.0.0.1 --socket="$home/socket" \\
      --skip-name-resolve --init-file="$home/init.sql" </dev/null >log 2>&1 &
    pid=$!
    while kill -0 "$pid" 2>/dev/null && ! grep -q 'ready for connections' log; do sleep 0.1; done
    if kill -0 "$pid" 2>/dev/null
    then echo started
    else pid=; cat log >&2; echo failed
    fi
  done
`;

export const mariaDbUrl = supervised({
  variable: 'TEST_MYSQL_URL',
  missing: 'mariadbd was not found. To run the MySQL specs, install MariaDB or set TEST_MYSQL_URL.',
  programs: ['mariadb-install-db', 'mariadbd'],
  folders: ['/usr/sbin'],
  script,
  url: (password, port) => `mysql://specs:${password}@127.0.0.1:${port}`,
});
