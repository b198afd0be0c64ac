import { expect } from 'chai';
import { PingView, operationsOf } from './support.js';

describe('a view that declares its output as bytes', () => {
  it('is not described as JSON', async () => {
    const output = { type: 'string', format: 'binary' };

    const { get } = await operationsOf(PingView.asView({ renderers: [], schema: { output } }));

    expect(get.responses[200].content).to.eql({ 'application/octet-stream': { schema: output } });
  });
});
