import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { ValidationError, serializer } from 'koa-rest-framework';
import { z } from 'zod';
import { errorsOf, failingPaths, pathsIn, validating } from './support.js';

describe('the limit on errors', () => {
  const Numbers = serializer(z.object({ list: z.array(z.int()) }));
  const post = (list) =>
    validating(Numbers, { limits: { errors: 2 } })
      .post('/')
      .send({ list })
      .expect(400);

  it('lists that many, and counts the rest', async () => {
    const { body } = await post([...'abcde']);
    expect(body.list).to.have.keys('0', '1');
    expect(body.non_field_errors).to.deep.equal([
      'Only 2 errors are listed. There are at least 3 more.',
    ]);
  });

  it('says nothing when it is only just reached', async () => {
    expect(pathsIn((await post(['a', 'b'])).body)).to.deep.equal(['list.0', 'list.1']);
  });

  it('ends the running of rules', async () => {
    let calls = 0;
    const n = () => Promise.reject(new ValidationError(`Call ${++calls}.`));
    await errorsOf(
      serializer(z.object({ n: z.int() }), { rules: { n } }).validateMany(
        Array(1000).fill({ n: 1 }),
      ),
    );
    expect(calls).to.equal(101);
  });

  it('keeps a refinement from the items that were not looked at', async () => {
    const list = z.array(z.string().min(2)).refine((all) => all.every((text) => text.trim()));
    const data = { list: [...Array(2000).fill('a'), null] };
    expect(await failingPaths(serializer(z.object({ list })).validate(data))).to.have.length(101);
  });

  it('takes no account of the branches of a union that did not fit', async () => {
    const list = z.union([z.array(z.int()), z.array(z.string())]);
    const [Either, texts] = [serializer(z.object({ list })), Array(2000).fill('a')];
    expect(await Either.validate({ list: texts })).to.deep.equal({ list: texts });
    expect(await failingPaths(Either.validate({ list: [...texts, null] }))).to.deep.equal(['list']);
  });

  it('keeps a megabyte of invalid items within a heap of 256 MB', async function () {
    this.timeout(240_000);
    const script = fileURLToPath(new URL('fixtures/floods.ts', import.meta.url));
    const flags = ['--max-old-space-size=256', '--import', 'tsx'];

    const { stdout } = await promisify(execFile)(process.execPath, [...flags, script]);

    const answers = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(answers).to.have.length.above(10);
    for (const { title, status, messages } of answers) {
      expect(status, title).to.equal(400);
      expect(messages, title).to.be.within(1, 101);
    }
  });
});

describe('a recursive schema', () => {
  const Node = z.object({
    name: z.string(),
    get children() {
      return z.array(Node).optional();
    },
  });
  const Tree = serializer(Node);
  const chain = (levels, leaf) =>
    Array.from({ length: levels }).reduce((child) => ({ name: 'a', children: [child] }), leaf);

  it('is validated, trimmed and reported on at every level', async () => {
    const [full, trimmed] = [chain(20, { name: 'z', hash: 'h' }), chain(20, { name: 'z' })];
    expect(await Tree.validate(full)).to.deep.equal(trimmed);
    expect(await Tree.represent(full)).to.deep.equal(trimmed);
    expect(await failingPaths(Tree.validate(chain(2, {})))).to.deep.equal([
      'children.0.children.0.name',
    ]);
  });

  it('takes what the JSON parser does, at its highest setting', async () => {
    const client = validating(Tree, { limits: { jsonDepth: 1000 } });
    await client
      .post('/')
      .send(chain(499, { name: 'z', children: [] }))
      .expect(200);
    await client.post('/').send(chain(499, {})).expect(400);

    const Free = serializer(z.object({ free: z.json() }));
    const text = `{"free":${'['.repeat(999)}1,2${']'.repeat(999)}}`;
    await validating(Free, { limits: { jsonDepth: 1000 } })
      .post('/')
      .type('json')
      .send(text)
      .expect(200, text);
  });

  it("refuses data that is too deep for the stack, as another's parser may give", async () => {
    const errors = await errorsOf(Tree.validate(chain(50_000, { name: 'z' })));
    expect(JSON.stringify(errors)).to.include('nested more than 64 levels deep');
  });
});
