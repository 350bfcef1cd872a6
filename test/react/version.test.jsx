import { version } from 'react';
import { version as domVersion } from 'react-dom';
import { expect, inject, test } from 'vitest';

test(`runs on React ${inject('react')}`, () => {
  expect(Number.parseInt(version, 10)).toBe(inject('react'));
  expect(domVersion).toBe(version);
});
