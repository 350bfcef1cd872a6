export { type EventuallyOptions, eventually } from './eventually.js';
