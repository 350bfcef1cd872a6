import * as fc from 'fast-check';
import { createClient, createFetch } from 'steadfetch';
import { describe, expect, test } from 'vitest';
import { script, url } from '../support/transport.js';

const answer = (body, type, status = 200) =>
  script([status, type && { 'content-type': type }, body]);
const json = '{"name":"José"}';
const utf16 = (text) => Buffer.from(text, 'utf16le');
const quoted = (...bytes) => Buffer.from([34, ...bytes, 34]);

describe.each([
  ['a shortcut', (call, method) => call[method]()],
  ['the response', async (call, method) => (await call)[method]()],
  ['a clone', async (call, method) => (await call).clone()[method]()],
  ['a late shortcut', (call, method) => call.then(() => call[method]())],
])('read through %s', (_, read) => {
  const get = (fetch, options) => createClient({ fetch, ...options }).get(`${url}?key=secret`);

  test.each([
    ['UTF-8 with no label', Buffer.from(json), undefined, json],
    ['UTF-8 labelled Latin-1', Buffer.from(json), 'text/plain; charset=ISO-8859-1', json],
    ['UTF-8 labelled UTF-16', Buffer.from(json), 'text/plain; charset=utf-16', json],
    ['UTF-8 with a BOM', Buffer.from(`\ufeff${json}`), 'text/plain; charset=latin1', json],
    ['Latin-1', Buffer.from(json, 'latin1'), 'application/json;CHARSET="iso-8859-1"', json],
    ['Windows-1252', quoted(0x80, 0x93), 'text/plain; a=b; charset=windows-1252', '"€“"'],
    ['Shift JIS', quoted(0x93, 0xfa, 0x96, 0x7b), 'text/plain; charset=shift_jis', '"日本"'],
    [
      'UTF-16 with a BOM and a wrong label',
      utf16(`\ufeff${json}`),
      'text/plain; charset=utf-8',
      json,
    ],
    ['big-endian UTF-16 with a BOM', utf16(`\ufeff${json}`).swap16(), undefined, json],
    ['ASCII in UTF-16 with no BOM', utf16('[1]'), 'text/plain; charset=utf-16le', '[1]'],
    ['broken UTF-8 with no label', quoted(0xe9), undefined, '"\ufffd"'],
    [
      'broken UTF-8 with a BOM',
      Buffer.from([0xef, 0xbb, 0xbf, 34, 0xe9, 34]),
      'a/b; charset=latin1',
      '"\ufffd"',
    ],
    ['an unknown charset', quoted(0xe9), 'text/plain; charset=martian', '"\ufffd"'],
  ])('decodes %s', async (_, bytes, type, text) => {
    expect(await read(get(answer(bytes, type)), 'text')).toBe(text);
    expect(await read(get(answer(bytes, type)), 'json')).toEqual(JSON.parse(text));
  });

  test('gives parseJson the decoded text', async () => {
    const fetch = answer(utf16(`\ufeff${json}`));
    expect(await read(get(fetch, { parseJson: (text) => [text] }), 'json')).toEqual([json]);
  });

  test.each([
    ['a login page', answer('<html>', 'text/html; charset=utf-8'), 'status 200, text/html'],
    ['no body', script(204), 'status 204, no content type'],
    ['an error that is not thrown', answer('Oops', 'text/plain', 404), 'status 404, text/plain'],
  ])('says what came in place of JSON: %s', async (_, fetch, facts) => {
    const error = await read(get(fetch, { throwHttpErrors: false }), 'json').catch(
      (error) => error,
    );
    expect(error).toBeInstanceOf(SyntaxError);
    expect(error.message).toBe(`The body is not valid JSON (${facts}): ${url}`);
    expect(error.cause.message).toMatch(/JSON/);
    expect(error.stack).not.toContain('secret');
  });

  test("leaves an error of parseJson's own class as it is", async () => {
    class ParseError extends SyntaxError {}
    const error = new ParseError('A forbidden key');
    const parseJson = () => Promise.reject(error);
    await expect(read(get(answer('{}'), { parseJson }), 'json')).rejects.toBe(error);
  });
});

test('valid UTF-8 is read as fetch reads it, whatever its label', async () => {
  const label = fc.constantFrom('latin1', 'shift_jis', 'gbk', 'iso-2022-jp', 'utf-8', '');
  const property = fc.asyncProperty(fc.string({ unit: 'binary' }), label, async (text, charset) => {
    const fetch = answer(text, `text/plain; charset=${charset}`);
    expect(await createClient({ fetch }).get(url).text()).toBe(await new Response(text).text());
  });
  await fc.assert(property, { seed: 10 });
});

test('createFetch reads every body as UTF-8, as fetch does', async () => {
  const fetch = answer(quoted(0xe9), 'text/plain; charset=latin1');
  expect(await (await createFetch({ fetch })(url)).json()).toBe('\ufffd');
});

test('the text behind a shortcut can be read again', async () => {
  const call = createClient({ fetch: answer('plain') }).get(url);
  expect(await call.json().catch(() => call.text())).toBe('plain');
  expect(await (await call).text()).toBe('plain');
});

test('a response that was awaited can be read only once', async () => {
  const response = await createClient({ fetch: answer('plain') }).get(url);
  await response.text();
  await expect(response.text()).rejects.toThrow(TypeError);
});
