/**
 * The hits in one sliding window, oldest first. Each entry holds a time and the running total of
 * costs, so every question is a subtraction or a binary search, whatever the costs are.
 */
export class MemoryLog {
  #times: number[] = [];
  #totals: number[] = [];
  /** Entries before this index have left the window, and await compaction. */
  #start = 0;

  constructor(readonly windowMs: number) {}

  /** What the hits in the window cost together. */
  get used(): number {
    return this.#totalBefore(this.#times.length) - this.#totalBefore(this.#start);
  }

  /** Stops counting the hits that have left the window. */
  expire(now: number): void {
    this.#start = firstAtLeast(this.#times, now - this.windowMs + 1, this.#start);
    if (this.#start * 2 > this.#times.length) this.#compact();
  }

  /** How long until hits that cost `amount` together, at most `used`, have left the window. */
  timeToFree(amount: number, now: number): number {
    const index = firstAtLeast(this.#totals, this.#totalBefore(this.#start) + amount, this.#start);
    return this.#times[index]! - now + this.windowMs;
  }

  /** Logs a hit, and returns the time by which `remove` finds it. */
  add(cost: number, now: number): number {
    if (this.#totalBefore(this.#times.length) + cost > Number.MAX_SAFE_INTEGER) this.#compact();
    const last = this.#times.length - 1;
    // Hits of one millisecond share an entry. So do those made while a clock that was set back
    // catches up, which keeps the log in order.
    if (last >= this.#start && this.#times[last]! >= now) {
      this.#totals[last]! += cost;
      return this.#times[last]!;
    }
    if (last === -1) {
      // Many logs never get a second hit, and `push` would reserve room for sixteen more.
      this.#totals = [cost];
      this.#times = [now];
    } else {
      this.#totals.push(this.#totals[last]! + cost);
      this.#times.push(now);
    }
    return now;
  }

  /** Removes a hit, unless it has left the window. */
  remove(cost: number, time: number): void {
    const index = firstAtLeast(this.#times, time, this.#start);
    if (this.#times[index] !== time) return;
    const logged = this.#totals[index]! - this.#totalBefore(index);
    this.#lowerTotals(index, Math.min(cost, logged));
    if (cost < logged) return;
    this.#times.splice(index, 1);
    this.#totals.splice(index, 1);
  }

  #totalBefore(index: number): number {
    return index === 0 ? 0 : this.#totals[index - 1]!;
  }

  #lowerTotals(from: number, amount: number): void {
    for (let index = from; index < this.#totals.length; index++) this.#totals[index]! -= amount;
  }

  #compact(): void {
    this.#lowerTotals(this.#start, this.#totalBefore(this.#start));
    this.#times.splice(0, this.#start);
    this.#totals.splice(0, this.#start);
    this.#start = 0;
  }
}

/** The first index from `low` on whose value is `least` or more; the length if there is none. */
function firstAtLeast(sorted: readonly number[], least: number, low: number): number {
  let high = sorted.length;
  if (low === high || sorted[low]! >= least) return low;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle]! >= least) high = middle;
    else low = middle + 1;
  }
  return low;
}
