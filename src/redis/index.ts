export { type RedisLimitStoreOptions, redisLimitStore } from './redis-limit-store.js';
