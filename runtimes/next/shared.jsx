import { createClient, createFetch } from 'steadfetch';
import { runSuite } from '../suite/index.js';

export async function suiteRoute(request) {
  await runSuite(await request.text());
  return new Response('done');
}

const api = createClient({ retry: [10] });
const resilientFetch = createFetch({ retry: [10] });

/** Asks for one URL three times in one render, as three components would. */
export async function RepeatingPage({ searchParams }) {
  const { url, via } = await searchParams;
  const load = () =>
    via === 'createClient'
      ? api.get(url).json()
      : resilientFetch(url).then((response) => response.json());
  const users = [await load(), ...(await Promise.all([load(), load()]))];
  return <main>{users.map(({ name }) => name).join()}</main>;
}
