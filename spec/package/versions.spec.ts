// Holds the table of docs/versions.md to what CI installs, and to the manifest.

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import lock from '../../package-lock.json' with { type: 'json' };
import manifest from '../../package.json' with { type: 'json' };
import { MATRIX } from '../../scripts/versions/matrix.js';
import { ROOT, proseOf } from '../docs/markdown.js';

const ci = readFileSync(join(ROOT, '.ci/run'), 'utf8');
const sets = Object.values(MATRIX);
const rows = proseOf('docs/versions.md')
  .split('\n')
  .filter((line) => line.startsWith('|'))
  .slice(2)
  .map((line) => line.split('|').map((cell) => cell.trim()))
  .map(([, name, supported, run]) => ({ name, supported, run }));
const packages = rows
  .filter(({ name }) => name.startsWith('`'))
  .map((row) => ({ ...row, name: row.name.slice(1, -1) }));

/** What the lock file installs at the top, under an alias too, and what the matrix pins. */
function versionsRun(name) {
  const locked = Object.keys(manifest.devDependencies)
    .map((alias) => ({ name: alias, ...lock.packages[`node_modules/${alias}`] }))
    .filter((each) => each.name === name)
    .map(({ version }) => version);
  return [...new Set([...locked, ...sets.flatMap((set) => set.packages[name] ?? [])])];
}

const claimsIn = (cell) => cell.match(/\d+(\.\d+)*(-rc\.\d+)?/g);

describe('the table of supported versions', () => {
  for (const { name, supported, run } of packages) {
    it(`lists what CI runs of ${name}, and claims no other`, () => {
      const versions = versionsRun(name);
      const isRun = (claim) => versions.some((version) => `${version}.`.startsWith(`${claim}.`));

      expect(run.split(', ')).to.have.members(versions);
      expect(claimsIn(supported).filter((claim) => !isRun(claim))).to.eql([]);
    });
  }

  it('has a row for every peer, and for every package that the matrix pins', () => {
    const pinned = sets.flatMap((set) => Object.keys(set.packages));

    expect(packages.map(({ name }) => name)).to.include.members([
      ...new Set([...Object.keys(manifest.peerDependencies), ...pinned]),
    ]);
  });

  it('has the ranges of the required peers, while an optional one takes any version', () => {
    for (const [name, range] of Object.entries(manifest.peerDependencies)) {
      const claims = claimsIn(packages.find((row) => row.name === name).supported);
      const carets = claims.map((claim) => `^${`${claim}.0.0`.split('.', 3).join('.')}`);

      expect(range, name).to.equal(
        name in manifest.peerDependenciesMeta ? '*' : carets.join(' || '),
      );
    }
  });

  it("has the manifest's oldest Node, and the matrix's other ones", () => {
    const { supported, run } = rows.find(({ name }) => name === 'Node');
    const [oldest] = claimsIn(supported);

    expect(manifest.engines.node).to.equal(`>=${oldest}`);
    expect(run.split(', ')).to.eql([
      oldest.split('.')[0],
      ...sets.flatMap(({ node }) => node ?? []),
    ]);
  });

  it('names the servers that CI installs', () => {
    const servers = rows.filter(({ name }) => !/^(`|Node$)/.test(name));

    expect(servers).to.have.length(4);
    for (const { run } of servers) expect(ci).to.include(`packages+=(${/`(.+)`/.exec(run)[1]})`);
  });
});

describe('the matrix of versions', () => {
  it('is run by CI', () => {
    expect(ci.split('\n')).to.include('npm run test:versions');
  });

  it('names only specs that exist, as Mocha would skip the others', () => {
    const fixedParts = sets.flatMap(({ specs }) => specs.map((it) => it.replace(/[^/]*\*.*/, '')));

    expect(fixedParts.filter((path) => !existsSync(join(ROOT, path)))).to.eql([]);
  });
});
