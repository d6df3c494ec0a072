import { Shared, spawn } from "gort";

class Ball extends Shared {
  hits = 0;
}

/** Each hit is a plain write, which the other player waits for with plain reads. */
async function play(ball: Ball, first: number, hits: number): Promise<void> {
  for (let mine = first; mine < hits; mine += 2) {
    while (ball.hits !== mine);
    ball.hits = mine + 1;
  }
}

/** The time for each hit is how long an unlocked read on another P can miss a write. It needs two Ps. */
export async function run(hits: number): Promise<number> {
  const ball = new Ball();
  const other = spawn(play, ball, 1, hits);
  await play(ball, 0, hits);
  await other.join();
  return ball.hits;
}
