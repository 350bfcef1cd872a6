import { networkError } from './server.js';

const discard = (response) => void response.body?.cancel().catch(() => {});

const madeUp =
  (status) =>
  async (request, next, { stage, world }) => {
    discard(await next(request));
    // What a `send` policy returns counts as the server's answer, so this refusal is believed.
    if (stage === 'send') world.allowRepeat(request.url);
    world.madeUp.add(status);
    return new Response(null, { status });
  };

/** What users' own policies do. Each frees the responses that it does not pass on. */
export const behaviours = {
  async rewraps(request, next) {
    const response = await next(request);
    return new Response(response.body, response);
  },
  async delaysAnswer(request, next, { world }) {
    const response = await next(request);
    await world.waitFor(world.clock.sleep(25));
    return response;
  },
  throwsFirst() {
    throw new Error('Planned: a policy threw');
  },
  /** The error claims that nothing was sent, which only the transport may say. */
  async throwsAfterwards(request, next) {
    discard(await next(request));
    throw networkError('ECONNREFUSED');
  },
  answersItself: async () => new Response(null, { status: 429 }),
  makesUp429: madeUp(429),
  makesUp401: madeUp(401),
  async sendsTwice(request, next, { world }) {
    await next(request).then(discard, () => {});
    world.allowRepeat(request.url);
    return next(request);
  },
  sendsTwiceAtOnce(request, next, { world }) {
    world.waitFor(next(request)).then(discard, () => {});
    world.allowRepeat(request.url);
    return next(request);
  },
};

/** A policy that shows its behaviour on a share of the requests, and passes the rest on. */
export const ownPolicy = ({ stage, does, share }, world) => ({
  [stage]: (request, next) =>
    world.dice.chance(share) ? behaviours[does](request, next, { stage, world }) : next(request),
});
