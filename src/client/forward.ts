import type { HttpCall } from '../http/call.js';
import { pipeline } from '../http/pipeline.js';
import { inherit, mayHaveBody, readBody, toOutgoing } from '../http/request.js';
import { isStream, isUpload } from '../http/request-body.js';
import { buffer, hasBody, isArriving, withBody } from '../http/response-body.js';
import { fromTransport } from '../retry/transient.js';
import { abortable } from '../time/abort.js';
import { NetworkError } from './ky.js';
import type { Built } from './ky-hooks.js';
import type { Layer } from './options.js';
import { downloadMeter, metered, withUploadProgress } from './progress.js';

/** Makes a failure of the transport a `NetworkError`, whatever its message. */
export const networkErrorFor =
  (request: Request) =>
  (cause: unknown): never => {
    throw fromTransport(cause) ? new NetworkError(request, { cause: cause as Error }) : cause;
  };

/** In a `Request`, a file and a stream look alike, so the original body is used where it still holds. */
async function bodyOf(request: Request, built: Built, call: HttpCall): Promise<BodyInit | null> {
  if (request === built.request && built.body != null) return built.body;
  if (isStream(built.body) && request.body) return request.body;
  return readBody(request.clone(), call.signal);
}

/** Sends the request that ky has built through the pipeline. */
export async function forward(
  request: Request,
  init: RequestInit,
  built: Built,
  call: HttpCall,
  { onDownloadProgress, onUploadProgress, throwHttpErrors = true }: Layer['kept'],
): Promise<Response> {
  inherit(init, request);
  if (mayHaveBody(request)) {
    init.body = await bodyOf(request, built, call);
    call.uploads = isUpload(built.body);
    if (onUploadProgress) call.transport = withUploadProgress(call.transport, onUploadProgress);
  }
  if (onDownloadProgress) call.meter = (response) => downloadMeter(onDownloadProgress, response);

  try {
    const outgoing = toOutgoing(request.url, init, request.headers);
    const response = await abortable(pipeline(outgoing, call), call.signal);
    const { ok, status } = response;
    // ky reads the body of an `HTTPError` too, and would do so without our `timeout`.
    const isRead =
      call.bufferBody ||
      (!ok && (typeof throwHttpErrors === 'function' ? throwHttpErrors(status) : throwHttpErrors));
    if (isRead) return isArriving(response) ? await buffer(response, call) : response;
    // From here on, it is too late for a shortcut to turn buffering on.
    call.streams = true;
    if (!call.meter || !hasBody(response)) return response;
    return withBody(response, metered(response.body as ReadableStream, call.meter(response)));
  } catch (error) {
    return networkErrorFor(request)(error);
  }
}
