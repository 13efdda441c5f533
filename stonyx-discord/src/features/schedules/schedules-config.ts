import { setting } from '@stonyx/internal';

export const schedulesConfig = {
  scheduleDir: setting.string({ env: 'DISCORD_SCHEDULE_DIR', default: './discord-schedules' }),
  runSchedules: setting.boolean({ env: 'DISCORD_RUN_SCHEDULES' }),
};
