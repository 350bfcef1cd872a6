import { createContext, createElement, type ReactElement, type ReactNode } from 'react';
import type { Client } from '../client/create-client.js';
import { checkFunction } from '../options/check.js';

export const ClientContext = /* @__PURE__ */ createContext<Client | undefined>(undefined);

/** The props of `ClientProvider`. */
export interface ClientProviderProps {
  /** Make it outside of rendering, or memoise it: a new client loads everything again. */
  client: Client;
  children?: ReactNode;
}

/**
 * Sets the client that `useRetryingFetch` uses by default.
 *
 * @example
 * <ClientProvider client={api}><App /></ClientProvider>
 */
export function ClientProvider({ client, children }: ClientProviderProps): ReactElement {
  checkFunction('client', client);
  return createElement(ClientContext.Provider, { value: client }, children);
}
