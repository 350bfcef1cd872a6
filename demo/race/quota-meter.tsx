import { type QuotaWindow, quota } from '../api/faults.ts';

/** The server's own count of its current window. */
export function QuotaMeter({ window, now }: { window: QuotaWindow; now: number }) {
  const arrived = now < window.endsAt ? window.arrived : 0;
  const used = Math.min(arrived, quota.limit);
  return (
    <label className="quota" data-over={arrived > used || undefined}>
      Quota window
      <meter max={quota.limit} value={used} />
      <span>
        {used}/{quota.limit}
        {arrived > used && `, ${arrived - used} over`}
      </span>
    </label>
  );
}
