function hueOf(name: string): number {
  return Array.from(name).reduce((hue, letter) => (hue * 31 + (letter.codePointAt(0) ?? 0)) % 360, 7);
}

export function Avatar({ name, isBot }: { name: string; isBot?: boolean }) {
  if (isBot) return <img class="avatar" src="/icon.svg" alt="" />;
  return (
    <span class="avatar" style={{ background: `oklch(0.52 0.13 ${hueOf(name)})` }} aria-hidden="true">
      {Array.from(name)[0]?.toUpperCase()}
    </span>
  );
}
