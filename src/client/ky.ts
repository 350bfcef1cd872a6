// The only file that imports ky, so that an app without `createClient` ships none of it.
export type {
  Hooks as KyHooks,
  Input as KyInput,
  KyInstance,
  Options as KyOptions,
  Progress,
  ResponsePromise,
} from 'ky';
export {
  default as ky,
  ForceRetryError,
  HTTPError,
  NetworkError,
  SchemaValidationError,
} from 'ky';
