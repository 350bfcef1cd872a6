import { createClient } from 'steadfetch';

export default async function Page() {
  const { name } = await createClient().get(process.env.FRESH_URL, { cache: 'no-store' }).json();
  return <main>{name}</main>;
}
