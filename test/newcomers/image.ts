import { share, spawn } from "gort";
import { digest } from "./work.ts";

interface Image {
  width: number;
  height: number;
  data: Uint8ClampedArray;
}

function gray(image: Image, from: number, to: number) {
  digest("x", 2e6);
  for (let y = from; y < to; y++)
    for (let x = 0; x < image.width; x++) {
      const i = (y * image.width + x) * 4;
      const level = Math.round(0.3 * image.data[i] + 0.59 * image.data[i + 1] + 0.11 * image.data[i + 2]);
      image.data[i] = image.data[i + 1] = image.data[i + 2] = level;
    }
}

export async function main() {
  const image = share({
    width: 512,
    height: 512,
    data: Uint8ClampedArray.from({ length: 512 * 512 * 4 }, (_, i) => (i * 7) % 256),
  });
  await Promise.all(Array.from({ length: 16 }, (_, band) => spawn(gray, image, band * 32, band * 32 + 32).join()));
  console.log(image.data.slice(400, 404).join());
}
