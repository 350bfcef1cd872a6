import './dom.js';
import { renderHook } from '@testing-library/react';
import { StrictMode } from 'react';
import { retryQueue, sleep } from 'steadfetch';
import { useQueueJobs } from 'steadfetch/react';
import { expect, test, vi } from 'vitest';
import { act, pass } from './harness.js';

const watch = (queue) => renderHook(useQueueJobs, { initialProps: queue, wrapper: StrictMode });
const items = ({ result }) => result.current.map(({ item }) => item);

async function pausedWith(...jobs) {
  const queue = retryQueue(() => sleep(1));
  queue.pause();
  for (const job of jobs) await queue.add(job);
  return queue;
}

test('follows the jobs as they wait, run, fail, are removed and end', async () => {
  const process = vi.fn(() => sleep(100));
  process.mockImplementationOnce(() => sleep(100).then(() => Promise.reject(new Error('down'))));
  const queue = retryQueue(process, { backoff: [1000] });
  const hook = watch(queue);
  const states = () =>
    hook.result.current.map(({ item, state, attempts }) => `${item} ${state} ${attempts}`);
  await act(() => Promise.all(['a', 'b'].map((item) => queue.add(item, { key: 'note' }))));
  await pass(50);
  expect(states()).toEqual(['a running 0', 'b waiting 0']);
  await pass(100);
  expect(states()).toEqual(['a waiting 1', 'b waiting 0']);
  await act(() => queue.remove(hook.result.current[1].id));
  await pass();
  expect(states()).toEqual(['a waiting 1']);
  await pass(2000);
  expect(states()).toEqual([]);
});

test("keeps the list's identity between renders, and never shows another queue's jobs", async () => {
  const [first, second] = [await pausedWith('a'), await pausedWith('b')];
  const hook = watch(first);
  await pass();
  const list = hook.result.current;
  hook.rerender(first);
  expect(hook.result.current).toBe(list);
  hook.rerender(second);
  expect(items(hook)).toEqual([]);
  await pass();
  expect(items(hook)).toEqual(['b']);
  hook.rerender(null);
  expect(items(hook)).toEqual([]);
});

test('a change during a slow read is not missed', async () => {
  const queue = await pausedWith('a');
  const { jobs } = queue;
  queue.jobs = () => jobs().then((list) => sleep(100).then(() => list));
  const hook = watch(queue);
  await pass(50);
  await queue.add('b');
  await pass(150);
  expect(items(hook)).toEqual(['a', 'b']);
});

test('keeps the last list while reading fails, and tries again', async () => {
  const queue = await pausedWith('a');
  const hook = watch(queue);
  await pass();
  const jobs = vi.spyOn(queue, 'jobs').mockRejectedValue(new Error('blocked'));
  await queue.add('b');
  await pass(4999);
  expect(items(hook)).toEqual(['a']);
  jobs.mockRestore();
  await pass(1);
  expect(items(hook)).toEqual(['a', 'b']);
});

test('does not read a long list again for each of its jobs', async () => {
  const queue = await pausedWith(...Array(2000).keys());
  const hook = watch(queue);
  await pass();
  const jobs = vi.spyOn(queue, 'jobs');
  expect(items(hook)).toHaveLength(2000);
  act(() => queue.resume());
  await pass(5000);
  expect(items(hook)).toEqual([]);
  expect(jobs.mock.calls.length).toBeLessThan(400);
});

test('reads no more after unmounting', async () => {
  const queue = await pausedWith('a');
  const jobs = vi.spyOn(queue, 'jobs').mockRejectedValue(new Error('blocked'));
  const hook = watch(queue);
  await pass();
  hook.unmount();
  jobs.mockClear();
  await queue.add('b');
  await pass(60_000);
  expect(jobs).not.toHaveBeenCalled();
});
