import { expect } from 'chai';
import { PingView, operationsOf } from './support.js';

describe('a view that declares its output as bytes', () => {
  it('is not described as JSON', async () => {
    const output = { type: 'string', format: 'binary' };

    const { get } = await operationsOf(PingView.asView({ renderers: [], schema: { output } }));

    expect(get.responses[200].content).to.eql({ 'application/octet-stream': { schema: output } });
  });
});

describe('a view that sends events', () => {
  it('is described by their media type', async () => {
    const output = { type: 'string', contentMediaType: 'text/event-stream' };

    const { get } = await operationsOf(PingView.asView({ schema: { output } }));

    expect(get.responses[200].content).to.have.keys('text/event-stream');
  });
});
