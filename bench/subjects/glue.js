// What an app would put together for retries, a rate limit and a breaker. Bottleneck's light build
// leaves out Redis.
export { default as Bottleneck } from 'bottleneck/light.js';
export { ConsecutiveBreaker, circuitBreaker, handleAll } from 'cockatiel';
export { default as ky } from 'ky';
export { default as pRetry } from 'p-retry';
