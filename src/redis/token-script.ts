/**
 * The part of the script that serves `tokenBucket`, whose level follows from the log. A checkpoint
 * holds the level at one time, and the entries since then are replayed. So the calls of every
 * limiter count, even of a release that knows no token buckets. The checkpoint stays a few entries
 * behind, so that a refund of one of those is exact.
 */
export const tokenScript = `
local lagEntries, lagTime = 16, 1e6

-- Gives the newest entries, newest first, back to one that started before the given time.
local function entriesBackTo(since)
  local count = lagEntries
  while true do
    count = count * 2
    local entries = redis.call('ZREVRANGE', log, 0, count - 1)
    if #entries < count or readEntry(entries[count]) < since then return entries end
  end
end

local function waitForTokens(step, margin)
  local interval = step.window * 1000 / step.limit
  local history = micros(step.burst * step.window / step.limit) + lagTime
  useWindow(history, margin)
  local saved = checkpoints[step.field] or { used = 0, time = math.max(0, now - history) }
  local used, time = saved.used, saved.time
  local entries = entriesBackTo(time)

  local function replay(from, before)
    for i = #entries, 1, -1 do
      local start, cost = readEntry(entries[i])
      if start >= from and start < before then
        -- Another limiter may have taken more than this bucket holds.
        used = math.min(step.burst, math.max(0, used - (start - time) / interval) + cost)
        time = start
      end
    end
    local upTo = math.min(before, now)
    used, time = math.max(0, used - (upTo - time) / interval), upTo
  end

  local lagging = entries[lagEntries] and readEntry(entries[lagEntries]) or 0
  replay(time, math.max(time, lagging, now - lagTime))
  checkpoints[step.field] = { used = used, time = time }
  replay(time, math.huge)
  local excess = used + flying + step.cost - step.burst
  -- The tolerance is for fractional costs, whose sums are inexact.
  if excess <= step.burst * 1e-12 then return 0 end
  return math.min(math.floor(excess * interval + 0.5), 1e15)
end
`;
