// On a Cluster, limits for different clients lie in different slots, and no script can see both.
// Each slot decides its own, and the request is allowed only if all of them agree.

import {
  type ThrottleDecision,
  type ThrottleLimit,
  type ThrottleUsage,
  noRefund,
} from '../store.js';

/** Limits that one script call can decide, each with its key. */
export interface SlotLimits {
  readonly slot: number;
  readonly keys: readonly string[];
  readonly limits: readonly ThrottleLimit[];
}

interface Part extends SlotLimits {
  /** The index of each limit among those of the whole request. */
  readonly positions: readonly number[];
}

export function splitBySlot(
  slots: readonly number[],
  keys: readonly string[],
  limits: readonly ThrottleLimit[],
): Part[] {
  return [...new Set(slots)].map((slot) => {
    const positions = [...slots.keys()].filter((position) => slots[position] === slot);
    return {
      slot,
      positions,
      keys: positions.map((position) => keys[position]!),
      limits: positions.map((position) => limits[position]!),
    };
  });
}

/** Combines the decisions of the parts. Unless all allow the request, it refunds them. */
export async function combine(
  parts: readonly Part[],
  decisions: readonly ThrottleDecision[],
  charged: boolean,
): Promise<ThrottleDecision> {
  const refund = async (): Promise<void> => {
    await Promise.all(decisions.map(async (decision) => decision.refund()));
  };
  const admitted = decisions.every(({ outcome }) => outcome === 'allowed');
  if (!admitted) await refund();

  const unavailable = decisions.find(({ outcome }) => outcome === 'unavailable');
  if (unavailable) return unavailable;
  if (admitted && decisions.some(({ usage }) => usage.length === 0)) {
    return { outcome: 'allowed', usage: [], refund };
  }

  const usage: ThrottleUsage[] = [];
  parts.forEach(({ limits, positions }, part) => {
    const decision = decisions[part]!;
    const refunded = charged && !admitted && decision.outcome === 'allowed';
    limits.forEach((limit, index) => {
      const counted = decision.usage[index];
      const position = positions[index]!;
      // A rejection applies even if another slot could not count. That slot shows as unspent.
      if (!counted) usage[position] = { remaining: limit.limit, resetMs: 0, waitMs: 0 };
      else usage[position] = refunded ? beforeCharge(counted, limit) : counted;
    });
  });
  return admitted
    ? { outcome: 'allowed', usage, refund }
    : { outcome: 'refused', usage, refund: noRefund };
}

function beforeCharge(usage: ThrottleUsage, { limit, cost }: ThrottleLimit): ThrottleUsage {
  if (cost === 0) return usage;
  const remaining = usage.remaining + cost;
  return { remaining, resetMs: remaining === limit ? 0 : usage.resetMs, waitMs: 0 };
}
