export const wordsOf = (line: string): string[] => line.split(" ");
