import { expect, test } from "vitest";
import { findCircles } from "../../src/stress/findings/lock-order.ts";

/** Each text is a goroutine that takes locks in that order, and then leaves them. A small letter is for reading. "1>2" orders two. */
function circlesOf(...goroutines) {
  let actor = 0;
  const events = goroutines.flatMap((text) => {
    if (text.includes(">")) return [{ kind: "flow", from: Number(text[0]), to: Number(text[2]) }];
    actor++;
    const uses = [...text].map((letter, place) => ({
      ...{ actor, id: actor, place, source: `${actor}${letter}` },
      ...{ lock: letter.toUpperCase().charCodeAt(0), hold: letter < "a" ? "exclusive" : "shared" },
    }));
    const taking = uses.flatMap((use) => [
      { kind: "wants", ...use },
      { kind: "takes", ...use },
    ]);
    return [...taking, ...uses.map((use) => ({ kind: "leaves", ...use }))];
  });
  return findCircles(events).map(({ wants, writers }) =>
    [...wants, ...writers]
      .map(({ source }) => source)
      .sort()
      .join(" "),
  );
}

test.each([
  [["AB", "BA"], ["1B 2A"]],
  [["AB", "BC", "CA"], ["1B 2C 3A"]],
  [["AB", "AB", "BC"], []],
  [["GAB", "GBA"], []],
  [["gAB", "gBA"], ["1B 2A"]],
  [["AB", "1>2", "BA"], []],
  [["1>2", "AB", "BA"], ["1B 2A"]],
  [["AB", "1>7", "7>2", "BA"], []],
  [["ab", "ba"], []],
  [["aB", "bA"], ["1B 2A"]],
  [["Ab", "ba", "B"], ["1b 2a 3B"]],
  [["aa"], []],
  [["aa", "A"], ["1a 2A"]],
  [["aa", "1>2", "A"], []],
  [["Gaa", "GA"], []],
])("%j can deadlock as %j", (goroutines, circles) => {
  expect(circlesOf(...goroutines)).toEqual(circles);
});
