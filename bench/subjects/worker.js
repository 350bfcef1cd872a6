import { redisLimitStore } from '../../dist/redis/index.js';
import { connect } from '../../test/support/redis-clients.js';
import { limitTo } from './sharing.js';

export { burst } from './sharing.js';

let connection;

export async function prepare(limit, name, port) {
  connection ??= await connect('node-redis', port);
  limitTo(limit, name && redisLimitStore(connection.client, name));
}
