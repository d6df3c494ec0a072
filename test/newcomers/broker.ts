import { Chan, go, share, WaitGroup } from "gort";
import { digest } from "./work.ts";

type Message = { topic: string; body: string };

class Broker {
  private topics = new Map<string, Chan<Message>[]>();
  subscribe(topic: string) {
    const inbox = new Chan<Message>(8);
    let list = this.topics.get(topic);
    if (!list) {
      list = [];
      this.topics.set(topic, list);
    }
    list.push(inbox);
    return inbox;
  }
  async publish(message: Message) {
    for (const inbox of this.topics.get(message.topic) ?? []) await inbox.send(message);
  }
  close() {
    for (const list of this.topics.values()) for (const inbox of list) inbox.close();
  }
}

class Subscriber {
  seen = 0;
  constructor(
    readonly inbox: Chan<Message>,
    readonly done: WaitGroup,
  ) {}
  async run() {
    for await (const { body } of this.inbox) {
      digest(body);
      this.seen++;
    }
    this.done.done();
  }
}

export async function main() {
  const broker = new Broker(),
    done = new WaitGroup();
  const subscribers = ["a", "b", "a", "b"].map((topic) => share(new Subscriber(broker.subscribe(topic), done)));
  for (const s of subscribers) {
    done.add(1);
    go(() => s.run());
  }
  for (let i = 0; i < 200; i++) await broker.publish({ topic: i % 2 ? "a" : "b", body: `m${i}` });
  broker.close();
  await done.wait();
  console.log(subscribers.map((s) => s.seen).join());
}
