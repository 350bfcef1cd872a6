import { notFound, redirect } from 'next/navigation';
import { createClient, retry } from 'steadfetch';

/** Next's `notFound` and `redirect` work by throwing, here from inside a hook and a retried function. */
export default async function Page({ searchParams }) {
  const { url, via } = await searchParams;
  if (via === 'hook') await createClient({ hooks: { afterResponse: [() => notFound()] } }).get(url);
  await retry(async () => {
    await fetch(url, { method: 'POST' });
    if (via === 'redirect') redirect('/revalidated');
    notFound();
  });
}
