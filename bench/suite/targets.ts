// What gort's median is held to, alone or beside its peer's.

export interface Target {
  text: string;
  /** Undefined if that depends on a peer that did not run. */
  isMet(own: number, peer: number | undefined): boolean | undefined;
  /** The ratio is the peer's figure over gort's. */
  isSpeedUp?: boolean;
}

function besidePeer(text: string, isMet: (own: number, peer: number) => boolean): Target {
  return { text, isMet: (own, peer) => (peer === undefined ? undefined : isMet(own, peer)) };
}

export function atMostTimes(factor: number): Target {
  return besidePeer(`≤ ${factor}×`, (own, peer) => own <= factor * peer);
}

export function timesFaster(factor: number): Target {
  return { ...besidePeer(`≥ ${factor}× faster`, (own, peer) => own * factor <= peer), isSpeedUp: true };
}

export function atMostMore(amount: number, unit: string): Target {
  return besidePeer(`≤ ${amount} ${unit} more`, (own, peer) => own - peer <= amount);
}

export function atMost(amount: number, unit: string): Target {
  return { text: `≤ ${amount} ${unit}`, isMet: (own) => own <= amount };
}
