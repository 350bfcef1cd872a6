export const users = ['ann', 'bob', 'cal'];

/** Who is signed in, and their token: the user's name, its time of issue and a serial number. */
export function createSession({ auth }, clock) {
  let serial = 0;
  const session = {
    url: 'https://api.test/session',
    signIn(user, issuedAt = clock.now) {
      session.user = user;
      session.token = `${user}.${Math.floor(issuedAt)}.${serial++}`;
    },
    hasExpired: (token) => clock.now - Number(token?.split('.')[1]) > auth.tokenLife,
  };
  session.signIn(users[0], auth.firstTokenExpired ? -1000 : 0);
  return session;
}

/** A policy that sends each request as whoever `userOf(context)` names. */
export const credentials = (stage, userOf) => ({
  [stage](request, next, context) {
    const headers = new Headers(request.headers);
    headers.set('authorization', `Bearer ${userOf(context)}`);
    return next({ ...request, headers });
  },
});

/** The policies that give all of a client's calls their credentials. */
export function authPolicies(library, world) {
  const { session, clock } = world;
  const { auth } = world.schedule;
  if (auth.by === 'context') return [credentials(auth.stage, ({ context }) => context.user)];
  if (auth.by === 'session') return [credentials(auth.stage, () => session.user)];
  if (auth.by !== 'tokenRefresh') return [];

  async function renew(signal) {
    // Only its signal tells a refresh's call from the others once the refresh has awaited.
    if (signal) await clock.sleep(auth.refreshTakes);
    if (auth.refreshUsesClient) {
      const response = await world.send(session.url, { method: 'PUT', signal });
      await response.body?.cancel().catch(() => {});
    }
    if (!signal) await clock.sleep(auth.refreshTakes);
    if (auth.refreshFails) throw new Error('Planned: signed out');
    // Like a session cookie, this serves whoever is signed in by now.
    session.signIn(session.user);
  }
  return [
    library.tokenRefresh({
      origins: ['https://api.test'],
      token: () => session.token,
      ...(auth.namesUser && { user: () => session.user }),
      refresh: auth.refreshTakesSignal
        ? ({ signal }) => world.waitFor(renew(signal))
        : () => world.waitFor(renew()),
    }),
  ];
}

/** The options that give one call its credentials. */
export function authOptions({ by, stage }, user) {
  if (by === 'header') return { headers: { authorization: `Bearer ${user}` } };
  if (by === 'context') return { context: { user } };
  return by === 'closure' ? { use: [credentials(stage, () => user)] } : {};
}
