/** Runs each of the bot's schedules at once, by name. The test kit and `stonyx dev` fire them through this. */
export const scheduleTriggers = new Map<string, () => Promise<void>>();
