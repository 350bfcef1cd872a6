import { tabLimitStore } from '../../dist/browser/index.js';
import { limitTo } from './sharing.js';

export { burst } from './sharing.js';

export const prepare = (limit, name) => limitTo(limit, name && tabLimitStore(name));
