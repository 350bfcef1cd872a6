import { Window } from 'happy-dom';

// Vitest's DOM environment would also put imitations in place of Response, Blob and AbortSignal.
globalThis.window = new Window({ url: 'https://app.test/' });
globalThis.document = window.document;
globalThis.IS_REACT_ACT_ENVIRONMENT = true;
