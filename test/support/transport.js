import { clock } from './fake-time.js';

export const url = 'http://127.0.0.1:9/items';

export const reply = (status, headers, body = `${status}`) =>
  new Response([204, 304].includes(status) ? null : body, { status, headers });

export const redirected = (response) =>
  Object.defineProperty(response, 'redirected', { value: true });

/** Answers after `ms`, unless the request is aborted first. */
export const after = (ms, answer) => (request) =>
  new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(play(answer, request)), ms);
    request.signal.addEventListener('abort', () => {
      clearTimeout(timer);
      reject(request.signal.reason);
    });
  });

async function play(answer, request) {
  if (answer instanceof Error) throw answer;
  if (typeof answer === 'function') return play(await answer(request), request);
  return answer instanceof Response ? answer : reply(...[answer].flat());
}

/**
 * A stand-in for fetch that gives the answers in turn and repeats the last. An answer is a status,
 * `[status, headers, body]`, an error to reject with, or a function of the request.
 */
export function script(...answers) {
  const fetch = (url, init) => {
    const request = { ...init, url, at: clock() };
    fetch.requests.push(request);
    fetch.sentAt.push(request.at);
    return play(answers[Math.min(fetch.requests.length, answers.length) - 1], request);
  };
  return Object.assign(fetch, { requests: [], sentAt: [] });
}

/** A body that gives each `[ms, text]` after its wait, and then ends, errors or stalls. */
export function chunks(steps, end = 'close') {
  const queue = [...steps];
  let timer;
  const stream = new ReadableStream({
    pull(controller) {
      const step = queue.shift();
      if (!step) return end === 'stall' ? undefined : controller[end](new TypeError('cut'));
      return new Promise((resolve) => {
        timer = setTimeout(() => resolve(controller.enqueue(Buffer.from(step[1]))), step[0]);
      });
    },
    cancel() {
      clearTimeout(timer);
      stream.cancelled = true;
    },
  });
  return stream;
}

/** An `onEvent` that keeps what it hears. */
export function recorder() {
  const onEvent = (event) => {
    onEvent.events.push(event);
    onEvent.types.push(event.type);
  };
  return Object.assign(onEvent, { events: [], types: [] });
}
