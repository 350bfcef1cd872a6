export { indexedDbQueueStore } from './queue-store.js';
export { tabLimitStore } from './tab-limit-store.js';
