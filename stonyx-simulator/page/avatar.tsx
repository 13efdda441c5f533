import { usePlayground } from './playground.ts';

/** The golden angle keeps neighbours in the list of users far apart in hue. */
const HUE_STEP = 137.5;

export function Avatar({ name, isBot }: { name: string; isBot?: boolean }) {
  const hue = usePlayground().view.users.findIndex(user => user.name === name) * HUE_STEP + 20;
  if (isBot) return <img class="avatar" src="/icon.svg" alt="" />;
  return (
    <span class="avatar" style={{ background: `oklch(0.52 0.13 ${hue})` }} aria-hidden="true">
      {Array.from(name)[0]?.toUpperCase()}
    </span>
  );
}
