/** A bot's token starts with its id in base 64, and several libraries read the application's id from there. */
export function tokenFor(botId: string): string {
  return `${Buffer.from(botId).toString('base64url')}.stonyx.a-simulated-token-that-opens-nothing`;
}
