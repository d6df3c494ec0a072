import * as real from "../../mem/lock.ts";
import type { Address } from "../../mem/struct.ts";
import { checkLockOrder } from "../checks/lock-order.ts";

export * from "../../mem/lock.ts";

const held: Address[] = [];

export function lock(address: Address): void {
  if (held.length > 0) checkLockOrder(held, address);
  real.lock(address);
  held.push(address);
}

export function unlock(address: Address): void {
  held.splice(held.lastIndexOf(address), 1);
  real.unlock(address);
}

export function release(address: Address): void {
  held.splice(held.lastIndexOf(address), 1);
  real.release(address);
}
