// How a job of an experiment says what it is doing, and that it has failed.

export type Progress = (step: string) => void;

export function labError(message: string, exitCode = 2): Error {
  return Object.assign(new Error(message), { exitCode });
}
