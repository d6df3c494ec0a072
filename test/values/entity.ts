import { Shared } from "gort";

export class Entity extends Shared {
  constructor(readonly kind: string) {
    super();
  }
  async describe() {
    return this.kind;
  }
}
