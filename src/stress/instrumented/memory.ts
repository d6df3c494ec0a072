// Plain accesses are no steps, but stale reads need to know of them.

import { floats, words } from "../../mem/memory.ts";
import { probe, virtual } from "./current.ts";

export * from "../../mem/memory.ts";

export function read(address: number): number {
  virtual?.didRead(address);
  return words[address];
}

export function write(address: number, value: number): void {
  probe.willWrite(address, words[address]);
  words[address] = value;
}

export function readFloat(address: number): number {
  virtual?.didRead(address);
  return floats[address >> 1];
}

export function writeFloat(address: number, value: number): void {
  probe.willWrite(address, floats[address >> 1]);
  floats[address >> 1] = value;
}

export const increase = (address: number, delta: number): void => write(address, read(address) + delta);
export const get = (object: number, field: number): number => read(object + field);
export const set = (object: number, field: number, value: number): void => write(object + field, value);
export const bump = (object: number, field: number, delta: number): void => increase(object + field, delta);
export const getFloat = (object: number, field: number): number => readFloat(object + field);
export const setFloat = (object: number, field: number, value: number): void => writeFloat(object + field, value);
