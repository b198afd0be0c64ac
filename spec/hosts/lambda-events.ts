// Turns a request into the event that each AWS service would send, and a result into a Response.

export const HOST = 'api.example.com';
export const ADDRESS = '203.0.113.7';

const lists = (entries) => {
  const found = {};
  for (const [name, value] of entries) (found[name] ??= []).push(value);
  return found;
};

export const EVENTS = {
  'API Gateway v1': ({ method, url, headers }) => ({
    httpMethod: method,
    resource: '/{proxy+}',
    path: url.pathname,
    pathParameters: { proxy: url.pathname.slice(1) },
    headers,
    multiValueHeaders: lists(Object.entries(headers)),
    queryStringParameters: url.search ? Object.fromEntries(url.searchParams) : null,
    multiValueQueryStringParameters: url.search ? lists(url.searchParams) : null,
    requestContext: { stage: 'live', identity: { sourceIp: ADDRESS } },
    body: null,
  }),
  'API Gateway v2': ({ method, url, headers: { cookie, ...headers } }) => ({
    version: '2.0',
    routeKey: '$default',
    rawPath: url.pathname,
    rawQueryString: url.search.slice(1),
    cookies: cookie?.split('; '),
    headers,
    requestContext: { stage: '$default', http: { method, path: url.pathname, sourceIp: ADDRESS } },
  }),
  // It leaves the query encoded, and tells the client's address in a header alone.
  ALB: ({ method, url, headers }) => ({
    httpMethod: method,
    path: url.pathname,
    multiValueHeaders: lists(Object.entries(headers)),
    multiValueQueryStringParameters: lists(
      (url.search.match(/[^?&]+/g) ?? []).map((pair) => pair.split('=')),
    ),
    requestContext: { elb: { targetGroupArn: 'arn:aws:elasticloadbalancing:targetgroup/shop' } },
    body: '',
  }),
};

/** A function like `fetch`, which calls a Lambda handler in this process. */
export const senderFor =
  (handler, eventOf) =>
  async (path, { method = 'GET', headers: given = {}, body }) => {
    const url = new URL(path, `https://${HOST}`);
    const headers = {
      host: HOST,
      'x-forwarded-for': `198.51.100.1, ${ADDRESS}`,
      'x-forwarded-proto': 'https',
      ...Object.fromEntries(new Headers(given)),
    };
    const isBase64Encoded = Buffer.isBuffer(body);
    const event = { ...eventOf({ method, url, headers }), isBase64Encoded };
    if (body) event.body = isBase64Encoded ? body.toString('base64') : body;
    return responseOf(await handler(event, {}));
  };

function responseOf({ statusCode, body, isBase64Encoded, cookies = [], ...result }) {
  const headers = new Headers();
  for (const [name, values] of Object.entries({ ...result.headers, ...result.multiValueHeaders })) {
    for (const value of [values].flat()) headers.append(name, String(value));
  }
  for (const cookie of cookies) headers.append('Set-Cookie', cookie);
  const bytes = body ? Buffer.from(body, isBase64Encoded ? 'base64' : 'utf8') : null;
  return new Response(bytes, { status: statusCode, headers });
}
