import { StrictMode, useState } from 'react';
import { createRoot } from 'react-dom/client';
import { createClient, waitForOnline } from 'steadfetch';
import { ClientProvider, useRetryingFetch } from 'steadfetch/react';

// Its waits outlast any test, so only a click, the server or the network can end one.
const client = createClient({ retry: [600_000], use: [waitForOnline({ backoff: [600_000] })] });

// A test passes more options for the hook in the page's fragment.
const options = JSON.parse(decodeURIComponent(location.hash.slice(1)) || '{}');

function Load({ url }) {
  const { status, waitingFor, data, retryNow } = useRetryingFetch(url, {
    headers: { a: '1' },
    ...options,
  });
  return (
    <>
      <output>{[status, waitingFor, data].filter(Boolean).join(' ')}</output>
      <button type="button" onClick={retryNow}>
        Retry now
      </button>
    </>
  );
}

function App() {
  const [url, setUrl] = useState('');
  return (
    <>
      <input aria-label="URL" onChange={(event) => setUrl(event.target.value)} />
      {url && <Load url={url} />}
    </>
  );
}

createRoot(document.querySelector('main')).render(
  <StrictMode>
    <ClientProvider client={client}>
      <App />
    </ClientProvider>
  </StrictMode>,
);
