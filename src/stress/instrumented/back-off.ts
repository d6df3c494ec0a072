/** The probe decides how long a thread hesitates. */
export function backOff(): void {}
