import { createClient, createFetch, resumeDownloads } from 'steadfetch';
import { atLeast, equal, matches, rejection } from './check.js';
import { longText, ok, retry, unavailable, user } from './play.js';

const bytes = () => new TextEncoder().encode('Zoë');

function form() {
  const body = new FormData();
  body.append('name', 'Zoë');
  return body;
}

/** Each kind of body, with what must arrive and its type. */
const kinds = {
  // Bun's own fetch gives a string no type.
  'a string': [() => 'Zoë', /^Zoë$/],
  bytes: [bytes, /^Zoë$/],
  'an ArrayBuffer': [() => bytes().buffer, /^Zoë$/],
  'a Blob': [() => new Blob(['Zoë'], { type: 'text/csv' }), /^Zoë$/, /^text\/csv/],
  URLSearchParams: [
    () => new URLSearchParams({ name: 'Zoë', a: 'b c' }),
    /^name=Zo%C3%AB&a=b\+c$/,
    /^application\/x-www-form-urlencoded/,
  ],
  FormData: [form, /name="name"\r\n\r\nZoë\r\n/, /^multipart\/form-data; ?boundary=/],
};

/** Makes a call that is retried once, and checks what arrived both times. */
async function expectTwice(play, call, content, type) {
  const api = await play(unavailable, ok);
  equal((await call(api.url)).status, 200);
  const requests = await api.requests();
  equal(
    requests.map(({ method }) => method),
    ['PUT', 'PUT'],
  );
  for (const { body, headers } of requests) {
    matches(body, content);
    if (type) matches(headers['content-type'], type);
    const boundary = /boundary=(.*)/.exec(headers['content-type'])?.[1];
    if (boundary) equal(body.split('\r\n')[0], `--${boundary}`);
  }
}

export const bodies = {
  async 'keeps the URL, status and headers of a buffered response'({ play }) {
    const { url } = await play({ status: 201, headers: { 'x-id': '7' } });
    const response = await createFetch({ bufferBody: true })(url);
    equal([response.url, response.status, response.headers.get('x-id')], [url, 201, '7']);
    equal([await response.clone().json(), await response.json()], [user, user]);
  },

  async 'buffers an answer that has no body'({ play }) {
    const { url } = await play({ status: 204, body: '' });
    equal(await (await createFetch({ bufferBody: true })(url)).text(), '');
  },
};

for (const [kind, [make, content, type]] of Object.entries(kinds)) {
  for (const [name, create] of Object.entries({ createFetch, createClient })) {
    const init = () => ({ method: 'PUT', body: make() });
    bodies[`${name} sends ${kind} again whole`] = ({ play }) =>
      expectTwice(play, (url) => create({ retry })(url, init()), content, type);
    bodies[`${name} sends a Request with ${kind} again whole`] = ({ play }) =>
      expectTwice(play, (url) => create({ retry })(new Request(url, init())), content, type);
  }
}

function formWithFile() {
  const body = form();
  body.append('file', new Blob(['contents']), 'a.txt');
  return { method: 'PUT', body };
}

/** React Native's forms take a file as `{ uri }` instead. */
export const blobsInForms = {
  async 'sends a file in a form again whole'({ play }) {
    for (const send of [createFetch({ retry }), createClient({ retry })]) {
      await expectTwice(play, (url) => send(url, formWithFile()), /a\.txt.*contents/s);
    }
  },

  async 'sends a Request whose form holds a file'({ play }) {
    const api = await play(ok);
    for (const send of [createFetch(), createClient()]) {
      await send(new Request(api.url, formWithFile()));
    }
    equal(
      (await api.requests()).map(({ body }) => /a\.txt.*contents/s.test(body)),
      [true, true],
    );
  },
};

export const urisInForms = {
  async 'sends a file that a form names by its URI again whole'({ play }) {
    const body = form();
    body.append('file', { uri: 'data:text/plain,contents', name: 'a.txt', type: 'text/plain' });
    for (const send of [createFetch({ retry }), createClient({ retry })]) {
      await expectTwice(play, (url) => send(url, { method: 'PUT', body }), /a\.txt.*contents/s);
    }
  },
};

export const downloads = {
  async 'an abort while a hook reads the body rejects only the call'({ play }) {
    const { url } = await play({ body: longText, fault: 'stalled body' });
    const controller = new AbortController();
    const readAndAbort = ({ response }) => {
      setTimeout(() => controller.abort(), 50);
      return response.text();
    };
    const hooks = { afterResponse: [readAndAbort] };
    const error = await rejection(createClient({ hooks }).get(url, { signal: controller.signal }));
    equal(error.name, 'AbortError');
  },

  async 'refuses a buffered body that is too large'({ play }) {
    const { url } = await play({ body: longText });
    await rejection(createClient({ maxResponseSize: 1000 }).get(url).text(), 'ResponseSizeError');
  },

  async 'resumes a broken download from its last byte, buffered or not'({ play }) {
    for (const bufferBody of [true, false]) {
      const file = { body: longText, ranges: true };
      const api = await play({ ...file, fault: 'broken body' }, file);
      const send = createFetch({ retry, bufferBody, use: [resumeDownloads()] });
      equal(await (await send(api.url)).text(), longText);
      const [, { headers }] = await api.requests();
      matches(headers.range, /^bytes=[1-9]\d*-$/);
      equal(headers['if-range'], '"one"');
    }
  },

  async 'reports the progress of a download'({ play }) {
    const { url } = await play({ body: longText, gap: 50 });
    const seen = [];
    const onDownloadProgress = ({ transferredBytes }) => seen.push(transferredBytes);
    equal(await createClient().get(url, { onDownloadProgress }).text(), longText);
    atLeast(seen.length, 1);
    equal(seen.at(-1), longText.length);
  },
};
