// The one script that reads and writes logs. What it stores is the `v1` format in the key names:
// instances on different releases share these keys, so another layout needs another version.

import { createHash } from 'node:crypto';

/**
 * A log is a list of hits, oldest first. A hit is three MessagePack integers: its stamp (Redis's
 * time in microseconds, unique in the log), the running total of the costs before it, and its cost.
 * The two ends therefore give the total in the window, and anything else is a binary search.
 *
 * KEYS: the receipt, then the logs of each task in turn.
 * ARGV: the call's number, its deadline in milliseconds on Redis's clock, and the tasks as JSON:
 *   `["charge" or "peek", window, limit, cost, window, ...]` or `["refund", stamp, stamp, ...]`,
 *   or `["probe"]` alone.
 * Reply: Redis's time; 1 if that is past the deadline, and then nothing more; or 0 and, for each
 *   limit decided, `remaining, resetMs, waitMs (-1 for never), stamp (0 if not charged)`. A decision
 *   with a key that holds no log charges nothing: that key's waitMs is -2, and all else is 0.
 */
export const SCRIPT = `
local call, pack, unpackHit = redis.call, cmsgpack.pack, cmsgpack.unpack
local floor, min, max = math.floor, math.min, math.max

-- Running totals wrap around where Lua's numbers stop being exact.
local WRAP = 2 ^ 53
local RECEIPT_GRACE_MS = 5000

local time = call('TIME')
local micros = time[1] * 1000000 + time[2]
local now = floor(micros / 1000)

-- A key that holds something other than a log fails its own task, and no other.
local corruptKey

local function corrupt(key)
  corruptKey = key
  error('not a log')
end

local function decode(key, packed)
  local ok, stamp, before, cost = pcall(unpackHit, packed)
  if not ok or type(stamp) ~= 'number' or type(before) ~= 'number' or type(cost) ~= 'number' then
    corrupt(key)
  end
  return { stamp = stamp, before = before, cost = cost }
end

local function hitAt(key, index)
  local packed = redis.pcall('LINDEX', key, index)
  if type(packed) == 'string' then return decode(key, packed) end
  if not packed then return nil end
  if packed.err:find('WRONGTYPE', 1, true) then corrupt(key) end
  error(packed)
end

local function timeLeft(hit, window)
  return floor(hit.stamp / 1000) - now + window
end

local function costBetween(first, last)
  return (last.before - first.before) % WRAP + last.cost
end

-- Finds the first hit that passes a test, going from one end of the log, which fails it, in the
-- direction "step" to the other, which passes. That hit is mostly near, so strides start short.
local function search(key, from, step, passes)
  local low, high, found = 0, 1, hitAt(key, from + step)
  if passes(found) then return found, from + step end
  local farthest = call('LLEN', key) - 1
  repeat
    low, high = high, min(high * high + 1, farthest)
    found = hitAt(key, from + step * high)
  until high == farthest or passes(found)
  while high - low > 1 do
    local middle = floor((low + high) / 2)
    local hit = hitAt(key, from + step * middle)
    if passes(hit) then high, found = middle, hit else low = middle end
  end
  return found, from + step * high
end

-- The ends of each log that this call has read, so that a busy key is read once.
local logs = {}

local function open(key, window)
  local log = logs[key]
  if log and log.oldest and timeLeft(log.oldest, window) > 0 then return log end

  local oldest = hitAt(key, '0')
  local newest = oldest and hitAt(key, '-1')
  if oldest and timeLeft(newest, window) <= 0 then
    call('UNLINK', key)
    oldest, newest = nil, nil
  elseif oldest and timeLeft(oldest, window) <= 0 then
    local index
    oldest, index = search(key, 0, 1, function(hit) return timeLeft(hit, window) > 0 end)
    call('LTRIM', key, index, '-1')
  end
  log = { oldest = oldest, newest = newest, used = oldest and costBetween(oldest, newest) or 0 }
  logs[key] = log
  return log
end

local function waitFor(key, log, window, limit, cost)
  if cost > limit then return -1 end
  local excess = cost - (limit - log.used)
  if cost == 0 or excess <= 0 then return 0 end
  local hit = log.oldest
  if hit.cost < excess then
    hit = search(key, 0, 1, function(later) return costBetween(log.oldest, later) >= excess end)
  end
  return timeLeft(hit, window)
end

local function charge(key, log, window, cost)
  local hit, newest = { stamp = micros, before = 0, cost = cost }, log.newest
  if newest then
    -- The log stays in order even if the clock goes back, as it may in a failover.
    hit.stamp = max(micros, newest.stamp + 1)
    hit.before = (newest.before - WRAP + newest.cost) % WRAP
  end
  call('RPUSH', key, pack(hit.stamp, hit.before, cost))
  call('PEXPIRE', key, timeLeft(hit, window))
  log.oldest, log.newest, log.used = log.oldest or hit, hit, log.used + cost
  return hit.stamp
end

-- Removes the hit with this stamp if it is still there, so a repeat does no harm.
local function refund(key, stamp)
  logs[key] = nil
  local oldest = hitAt(key, '0')
  if not oldest or oldest.stamp > stamp then return end
  if oldest.stamp == stamp then return call('LPOP', key) end

  local hit, index = hitAt(key, '-1'), -1
  if hit.stamp > stamp then
    hit, index = search(key, -1, -1, function(earlier) return earlier.stamp <= stamp end)
  end
  if hit.stamp ~= stamp then return end
  local tail = call('LRANGE', key, index, '-1')
  call('LTRIM', key, '0', index - 1)
  for i = 2, #tail do
    local later = decode(key, tail[i])
    call('RPUSH', key, pack(later.stamp, (later.before - hit.cost) % WRAP, later.cost))
  end
end

-- Decides one request, whose logs follow KEYS[offset]. Returns whether it was charged.
local function decide(task, offset, count, reply)
  local opened, waits, charging = {}, {}, task[1] == 'charge'
  for i = 1, count do
    local key, window = KEYS[offset + i], task[3 * i - 1]
    opened[i] = open(key, window)
    waits[i] = waitFor(key, opened[i], window, task[3 * i], task[3 * i + 1])
    if waits[i] ~= 0 then charging = false end
  end
  for i = 1, count do
    local log, window, limit, cost = opened[i], task[3 * i - 1], task[3 * i], task[3 * i + 1]
    local stamp = charging and cost > 0 and charge(KEYS[offset + i], log, window, cost) or 0
    local size = #reply
    reply[size + 1] = max(limit - log.used, 0)
    reply[size + 2] = log.oldest and timeLeft(log.oldest, window) or 0
    reply[size + 3] = waits[i]
    reply[size + 4] = stamp
  end
  return charging
end

-- Runs every command that a task can, on a key of the caller's own, and leaves nothing behind.
local function probe(key)
  -- A full server refuses only a script's first write, and only one that needs memory.
  call('SET', key, '', 'PX', RECEIPT_GRACE_MS)
  call('UNLINK', key)
  -- These meet no key, so a refusal cannot strand a list that has no expiry.
  call('LINDEX', key, '0')
  call('LLEN', key)
  call('LRANGE', key, '0', '-1')
  call('LTRIM', key, '0', '-1')
  call('LPOP', key)
  call('PEXPIRE', key, RECEIPT_GRACE_MS)
  call('RPUSH', key, '')
  call('UNLINK', key)
end

-- A client resends what a lost connection left unanswered. The receipt has the first answer.
local receipt, number, deadline = KEYS[1], ARGV[1] .. ':', tonumber(ARGV[2])
local kept = call('GET', receipt)
if kept and kept:sub(1, #number) == number then return cmsgpack.unpack(kept:sub(#number + 1)) end

-- Past its deadline, a call has been answered some other way, and must charge nothing.
if now > deadline then return { now, 1 } end

local reply, offset, charged = { now, 0 }, 1, false

local function run(task, count)
  if task[1] == 'probe' then return probe(receipt) end
  if task[1] == 'refund' then
    for i = 1, count do refund(KEYS[offset + i], task[i + 1]) end
    return
  end
  charged = decide(task, offset, count, reply) or charged
  -- Each decision takes over a microsecond, so stamps differ without outrunning the clock.
  micros = micros + 1
  now = floor(micros / 1000)
end

for _, task in ipairs(cjson.decode(ARGV[3])) do
  local count = task[1] == 'refund' and #task - 1 or (#task - 1) / 3
  corruptKey = nil
  local ok, failure = pcall(run, task, count)
  if not ok and not corruptKey then return type(failure) == 'table' and failure or { err = failure } end
  if not ok and task[1] ~= 'refund' then
    for i = 1, count do
      local wait = KEYS[offset + i] == corruptKey and -2 or 0
      for _, value in ipairs({ 0, 0, wait, 0 }) do reply[#reply + 1] = value end
    end
  end
  offset = offset + count
end

if charged then
  call('SET', receipt, number .. pack(reply), 'PX', deadline - now + RECEIPT_GRACE_MS)
end
return reply
`;

export const SCRIPT_SHA = createHash('sha1').update(SCRIPT).digest('hex');
