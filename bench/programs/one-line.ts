export const main = (): void => console.log(6 * 7);
