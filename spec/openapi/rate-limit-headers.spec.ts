import { expect } from 'chai';
import { AnonRateThrottle } from 'koa-rest-framework';
import { PingView, operationsOf } from './support.js';

describe('the headers of a documented 429', () => {
  async function headersUnder(settings) {
    const throttles = [new AnonRateThrottle({ rate: '1/min' })];
    const { get } = await operationsOf(PingView.asView(), { throttles, ...settings });
    return get.responses[429].headers;
  }

  it('name the parameters of the draft in use', async () => {
    const byDefault = await headersUnder({});
    const ofDraft12 = await headersUnder({ rateLimitHeaders: 'draft-12' });

    expect(byDefault).to.have.keys('Retry-After', 'RateLimit', 'RateLimit-Policy');
    expect(byDefault.RateLimit.description).to.match(/`r`.*`t`/);
    expect(ofDraft12.RateLimit.description).to.match(/`a`.*`w`/);
  });

  it('leave out RateLimit where it is switched off or replaced', async () => {
    for (const rateLimitHeaders of [false, () => ({})]) {
      expect(await headersUnder({ rateLimitHeaders })).to.have.keys('Retry-After');
    }
  });
});
