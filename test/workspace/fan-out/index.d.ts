export function fanOut<T>(items: T[], fn: (item: T) => unknown): Promise<void>;
