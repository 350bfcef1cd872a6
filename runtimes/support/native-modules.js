import { randomUUID } from 'node:crypto';

/**
 * What React Native has in Objective-C and Java: the network, and the bytes behind a Blob. Here Node
 * does that work. `emit(type, args)` sends an event to React Native's JavaScript.
 */
export function nativeModules(emit) {
  const blobs = new Map();
  const bytesOf = ({ blobId, offset, size }) => blobs.get(blobId).subarray(offset, offset + size);
  const controllers = [];

  async function bodyOf({ string, base64, blob, formData }) {
    if (blob) return bytesOf(blob);
    if (base64 !== undefined) return Buffer.from(base64, 'base64');
    if (!formData) return string === undefined ? undefined : Buffer.from(string);
    const form = new FormData();
    for (const { fieldName, string, uri, name } of formData) {
      if (uri) form.append(fieldName, await (await fetch(uri)).blob(), name);
      else form.append(fieldName, string);
    }
    return form;
  }

  async function send(id, { url, method, headers, data }, signal) {
    const response = await fetch(url, { method, headers, body: await bodyOf(data), signal });
    emit('didReceiveNetworkResponse', [
      id,
      response.status,
      Object.fromEntries(response.headers),
      response.url,
    ]);
    const bytes = Buffer.from(await response.arrayBuffer());
    const blobId = randomUUID();
    blobs.set(blobId, bytes);
    const type = response.headers.get('content-type');
    emit('didReceiveNetworkData', [id, { blobId, offset: 0, size: bytes.length, type }]);
  }

  return {
    NativeNetworkingIOS: {
      sendRequest(request, onId) {
        const controller = new AbortController();
        const id = controllers.push(controller) - 1;
        onId(id);
        send(id, request, controller.signal)
          .then(() => '', String)
          .then((error) => emit('didCompleteNetworkResponse', [id, error, false]));
      },
      abortRequest: (id) => controllers[id].abort(),
    },
    NativeBlobModule: {
      getConstants: () => ({}),
      addNetworkingHandler() {},
      createFromParts(parts, blobId) {
        const bytes = parts.map(({ type, data }) =>
          type === 'blob' ? bytesOf(data) : Buffer.from(data),
        );
        blobs.set(blobId, Buffer.concat(bytes));
      },
      release: (blobId) => blobs.delete(blobId),
    },
    NativeFileReaderModule: {
      readAsText: async (blob) => bytesOf(blob).toString(),
      readAsDataURL: async (blob) => `data:${blob.type};base64,${bytesOf(blob).toString('base64')}`,
    },
  };
}
