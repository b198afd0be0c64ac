import { expect } from 'chai';
import { LoginView, LogoutView, ObtainTokenView } from 'koa-rest-framework';
import { FORM, JSON_TYPE, MULTIPART, field, file, multipart, servers } from '../support/bodies.js';

describe('the limits of the views that take credentials', () => {
  const serve = servers();
  const verify = () => ({ id: 1 });
  const callbacks = { verify, issueToken: () => 'key' };
  const GENEROUS = { limits: { bodyBytes: 1e7, bodyValues: 1e7, files: 100 } };

  const json = (extra) => [JSON_TYPE, JSON.stringify({ username: 'u', password: 'p', extra })];
  const form = (...parts) => [
    MULTIPART,
    multipart(field('username', 'u'), field('password', 'p'), ...parts),
  ];
  const [LONG, MANY, UPLOAD] = [
    json('x'.repeat(70_000)),
    json(Array(3000).fill(0)),
    form(file('f', 'f', 'x')),
  ];
  const statusesOf = async (view) => {
    const { post } = await serve({}, view);
    return Promise.all([LONG, MANY, UPLOAD].map(async (body) => (await post(...body)).status));
  };

  for (const [View, options] of [
    [ObtainTokenView, callbacks],
    [LoginView, { verify }],
    [LogoutView, {}],
  ]) {
    it(`keep ${View.name} to a small body without files, whatever the settings allow`, async () => {
      const { post } = await serve(GENEROUS, View.asView(options));
      for (const [body, limit] of [
        [LONG, 65_536],
        [MANY, 2000],
        [UPLOAD, 0],
      ]) {
        const answer = await post(...body);
        expect(answer.status).to.equal(413);
        expect(answer.body.detail).to.match(new RegExp(`limit of ${limit}\\b`));
      }
    });
  }

  it('take a form with tokens and a blank file input', async () => {
    const { post } = await serve({}, ObtainTokenView.asView(callbacks));
    const body = form(field('captcha', 'x'.repeat(20_000)), file('photo', '', ''));
    expect((await post(...body)).status).to.equal(200);
  });

  it('never loosen a setting', async () => {
    const limits = { bodyBytes: 100, bodyValues: 2 };
    const { post } = await serve({ limits }, ObtainTokenView.asView(callbacks));
    expect((await post(FORM, 'a'.repeat(101))).body.detail).to.include('100 bytes');
    expect((await post(FORM, 'a&b&c')).body.detail).to.include('limit of 2.');
  });

  it('yield to those that the view or its ancestors name, and to no others', async () => {
    class WithPhoto extends ObtainTokenView {
      static override limits = { fileBytes: 1000 };
    }
    const viewOf = (View, limits) => View.asView({ ...callbacks, limits });
    expect(await statusesOf(viewOf(ObtainTokenView, { bodyBytes: 1e6 }))).to.eql([200, 200, 413]);
    expect(await statusesOf(viewOf(ObtainTokenView, { files: 1 }))).to.eql([413, 413, 200]);
    expect(await statusesOf(viewOf(WithPhoto, { bodyValues: 5000 }))).to.eql([413, 200, 200]);
  });
});
