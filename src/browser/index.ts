export { indexedDbQueueStore } from './queue-store.js';
