import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from '@playwright/test';

// Debian puts servers in /usr/sbin, which is only on root's PATH.
const folders = () => [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];

const onPath = (...names) =>
  names
    .flatMap((name) => folders().map((dir) => join(dir, name)))
    .flatMap((path) => [path, `${path}.exe`])
    .find(existsSync);

function fromSetting(name) {
  const path = process.env[name];
  if (path && !existsSync(path)) throw new Error(`${name} is set to ${path}, which does not exist`);
  return path || undefined;
}

/** The path of Chromium: a setting, PATH, or Playwright's own. */
export const findChromium = () =>
  fromSetting('CHROMIUM_PATH') ??
  onPath('chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable') ??
  [chromium.executablePath()].find(existsSync);

export const findFirefox = () =>
  fromSetting('FIREFOX_PATH') ??
  onPath('firefox-esr', 'firefox') ??
  ['/Applications/Firefox.app/Contents/MacOS/firefox'].find(existsSync);

export const findRedis = () => fromSetting('REDIS_SERVER_PATH') ?? onPath('redis-server');

export const findNginx = () => fromSetting('NGINX_PATH') ?? onPath('nginx');

export const findWebKitDriver = () =>
  fromSetting('WEBKIT_DRIVER_PATH') ?? onPath('WebKitWebDriver');

export const findXvfb = () => fromSetting('XVFB_PATH') ?? onPath('Xvfb');

const run = (command) =>
  spawnSync(command, {
    shell: true,
    stdio: 'inherit',
    env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' },
  });

const browsers = [
  { find: findChromium, debian: 'chromium', setting: 'CHROMIUM_PATH', required: true },
  { find: findFirefox, debian: 'firefox-esr', setting: 'FIREFOX_PATH' },
];

/** What `npm test` needs. */
export const testTools = [
  ...browsers,
  { find: findRedis, debian: 'redis-server', setting: 'REDIS_SERVER_PATH' },
  { find: findNginx, debian: 'nginx-light', setting: 'NGINX_PATH' },
];

/** What `npm run test:runtimes` needs. */
export const runtimeTools = [
  ...browsers,
  { find: findWebKitDriver, debian: 'webkit2gtk-driver', setting: 'WEBKIT_DRIVER_PATH' },
  { find: findXvfb, debian: 'xvfb', setting: 'XVFB_PATH' },
];

/** Installs what is missing where it may. Throws if the tests cannot do without the rest. */
function provision(tools) {
  const missing = () => tools.filter(({ find }) => !find());
  if (missing().length && process.getuid?.() === 0 && existsSync('/etc/debian_version')) {
    const names = missing().map(({ debian }) => debian);
    run(`apt-get update && apt-get install -y --no-install-recommends ${names.join(' ')}`);
  }
  if (!findChromium()) run('playwright install chromium');
  for (const { debian, setting, required } of missing()) {
    const advice = `Install it (on Debian: sudo apt-get install ${debian}), or set ${setting} to its path.`;
    if (required || process.env.CI) throw new Error(`${debian} was not found. ${advice}`);
    console.warn(`Skipping the tests that need ${debian}, which was not found. ${advice}`);
  }
}

export function provisionOrExit(tools) {
  try {
    provision(tools);
  } catch (error) {
    console.error(error.message);
    process.exit(1);
  }
}
