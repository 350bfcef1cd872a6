import { useQuery } from '@tanstack/react-query';

export function useUser(id: number) {
  return useQuery({
    queryKey: ['users', id],
    queryFn: ({ signal }) => api.get(`users/${id}`, { signal }).json<User>(),
    retry: false,
  });
}
