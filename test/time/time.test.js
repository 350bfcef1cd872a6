import { getEventListeners } from 'node:events';
import {
  firstPositive,
  randomBetween,
  remainingTime,
  sleep,
  sleepUntil,
  TimeoutError,
  timeoutSignal,
} from 'steadfetch';
import { expect, test, vi } from 'vitest';
import { abortAt, advance, epoch, finish, outcome, runOnFakeTime } from '../support/fake-time.js';

runOnFakeTime();

test.each([0, 250, 2 ** 31 + 5, 2 ** 33])('sleeps for %i ms', async (ms) => {
  expect((await finish(sleep(ms))).at).toBe(ms);
});

test('a sleep ends with the reason of an abort, and leaves no listener', async () => {
  const signal = abortAt(30, 'stop');
  expect(await finish(sleep(1000, { signal }))).toEqual({ error: 'stop', at: 30 });
  await expect(sleep(0, { signal })).rejects.toBe('stop');
  await expect(sleepUntil(0, { signal })).rejects.toBe('stop');
  const quiet = new AbortController().signal;
  await finish(sleep(5, { signal: quiet }));
  expect(getEventListeners(quiet, 'abort')).toEqual([]);
});

test('sleepUntil takes a date or an epoch, and the past is now', async () => {
  expect((await finish(sleepUntil(epoch - 5))).at).toBe(0);
  expect((await finish(sleepUntil(new Date(epoch + 90_000)))).at).toBe(90_000);
});

test('sleepUntil follows a wall clock that jumps', async () => {
  const early = outcome(sleepUntil(epoch + 3_600_000));
  vi.setSystemTime(epoch + 3_600_000);
  await advance(60_000);
  expect((await early).at).toBe(60_000);
  const late = sleepUntil(Date.now() + 1000);
  vi.setSystemTime(Date.now() - 500);
  expect((await finish(late)).at).toBe(61_500);
});

test('a timeout signal fires at its time, or with a parent', async () => {
  const own = timeoutSignal(100, undefined);
  const child = timeoutSignal(100, abortAt(40, 'parent'));
  await advance(99);
  expect([own.aborted, child.reason]).toEqual([false, 'parent']);
  await advance(1);
  expect(own.reason).toBeInstanceOf(TimeoutError);
  expect(timeoutSignal(5, AbortSignal.abort('gone')).reason).toBe('gone');
});

test('the remaining time is that of the nearest deadline', async () => {
  const outer = timeoutSignal(100);
  const [long, short] = [timeoutSignal(500, outer), timeoutSignal(50, outer)];
  await advance(30);
  expect([outer, long, short].map(remainingTime)).toEqual([70, 70, 20]);
  expect([new AbortController().signal, undefined].map(remainingTime)).toEqual([
    Infinity,
    Infinity,
  ]);
  await advance(500);
  expect(remainingTime(long)).toBe(0);
});

test('picks the first setting that is set, and a random duration', () => {
  expect(firstPositive(undefined, 0, null, -1, NaN, 7, 9)).toBe(7);
  expect(firstPositive(0)).toBeUndefined();
  vi.spyOn(Math, 'random').mockReturnValue(0.25);
  expect([randomBetween(100, 500), randomBetween(500, 100)]).toEqual([200, 400]);
});

test('refuses times that make no sense', async () => {
  await expect(sleep(-1)).rejects.toThrow(
    new RangeError('`ms` must be a number of milliseconds from 0 up; got -1'),
  );
  await expect(sleep('5')).rejects.toThrow(/`ms`.*got "5"/);
  await expect(sleep(5, { signal: new AbortController() })).rejects.toThrow(/`signal`/);
  await expect(sleepUntil(new Date('x'))).rejects.toThrow(/`date`/);
  expect(() => timeoutSignal(NaN)).toThrow(TypeError);
  expect(() => randomBetween(1, -2)).toThrow(/`b`/);
});
