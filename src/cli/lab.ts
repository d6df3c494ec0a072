export async function lab(_args: string[]): Promise<number> {
  return 1;
}
