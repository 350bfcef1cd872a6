import { createClient } from 'steadfetch';

export default async function Page() {
  const options = { next: { revalidate: 3600 }, retry: [10] };
  const { name } = await createClient().get(process.env.CACHED_URL, options).json();
  return <main>{name}</main>;
}
