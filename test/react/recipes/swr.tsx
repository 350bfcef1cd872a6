import useSWR from 'swr';

export function useUser(id: number) {
  return useSWR(`users/${id}`, (path) => api.get(path).json<User>(), {
    shouldRetryOnError: false,
  });
}
