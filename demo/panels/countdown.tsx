import { useEffect, useState } from 'react';

/** The seconds left until an epoch time. */
export function Countdown({ to }: { to: number }) {
  const [now, setNow] = useState(Date.now);
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 100);
    return () => clearInterval(timer);
  }, []);
  return <span role="timer">{(Math.max(0, to - now) / 1000).toFixed(1)} s</span>;
}
