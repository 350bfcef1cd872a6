import { HTTPError, sleep } from 'steadfetch';
import { type ItemServer, serveItems } from '../api/items.ts';
import { make } from './recipe.ts';
import { type Scenario, scenarios } from './scenarios.ts';
import { clientRecipe, type Settings, timeout } from './settings.ts';
import { Trace } from './trace.ts';

/** One client, its own copy of the server, and its calls. */
export interface Lane {
  name: string;
  server: ItemServer;
  traces: Trace[];
}

export interface Run {
  scenario: Scenario;
  /** Plain fetch, steadfetch, and in an outage steadfetch with a breaker. */
  lanes: Lane[];
  /** Milliseconds since the run began. */
  clock(): number;
  finished: Promise<unknown>;
}

type Caller = (trace: Trace, signal: AbortSignal) => Promise<void>;

const plainCaller =
  ({ url }: ItemServer): Caller =>
  async (trace, signal) => {
    trace.attempt();
    const response = await fetch(`${url}items/${trace.id}`, {
      signal: AbortSignal.any([signal, AbortSignal.timeout(timeout)]),
    });
    if (!response.ok) return trace.fail({ response });
    await response.json();
    trace.succeed(response);
  };

function steadyCaller(settings: Settings, server: ItemServer, withBreaker: boolean): Caller {
  const api = make(clientRecipe(settings, server.url, withBreaker));
  return async (trace, signal) => {
    await api.get(`items/${trace.id}`, { signal, onEvent: trace.hear }).json();
    // The caller of a resumed download sees its first answer, and the timeline shows the last.
    trace.succeed(server.answers.get(trace.id) as Response);
  };
}

/** Starts the same calls in every lane, at the same times. The lanes fill in as it goes. */
export function startRun(settings: Settings, signal: AbortSignal): Run {
  const scenario = scenarios[settings.scenario];
  const start = performance.now();
  const clock = (): number => performance.now() - start;
  const calls: Promise<void>[] = [];

  function lane(name: string, connect: (server: ItemServer) => Caller): Lane {
    const server = serveItems(scenario.fault(), settings.seed, clock);
    signal.addEventListener('abort', server.close);
    const caller = connect(server);
    const traces = Array.from({ length: scenario.calls }, (_, i) => new Trace(i + 1, clock));
    for (const [i, trace] of traces.entries()) {
      const call = sleep(i * scenario.gap, { signal }).then(() => caller(trace, signal));
      calls.push(call.catch((error) => trace.fail(error instanceof HTTPError ? error : { error })));
    }
    return { name, server, traces };
  }

  const lanes = [
    lane('Plain fetch', plainCaller),
    lane('steadfetch', (server) => steadyCaller(settings, server, false)),
  ];
  if (scenario.outage) {
    lanes.push(lane('steadfetch + breaker', (server) => steadyCaller(settings, server, true)));
  }
  return { scenario, lanes, clock, finished: Promise.all(calls) };
}

export const succeeded = ({ traces }: Lane): number =>
  traces.filter(({ outcome }) => outcome === 'ok').length;

/** When the lane's last call ended, or `now` while any is pending. */
export const endOf = ({ traces }: Lane, now: number): number =>
  Math.max(
    ...traces.map(({ outcome, steps }) => (outcome === 'pending' ? now : (steps.at(-1)?.end ?? 0))),
  );
