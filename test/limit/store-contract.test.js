import * as fc from 'fast-check';
import * as steadfetch from 'steadfetch';
import { describe, test } from 'vitest';
import { limitStoreContract } from '../support/limit-store-contract.js';

describe.concurrent('the default store', () => {
  for (const { name, run } of limitStoreContract({ steadfetch, fc })) test(name, run);
});
