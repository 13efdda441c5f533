const PATHS = {
  at: 'M15.5 12a3.5 3.5 0 1 1-1-2.45M15.5 8.5v4.75a2.5 2.5 0 0 0 5 0V12a8.5 8.5 0 1 0-3.5 6.87',
  check: 'M5 12.5l4.5 4.5L19 7.5',
  close: 'M6 6l12 12M18 6L6 18',
  eye: 'M2.5 12Q7 5.5 12 5.5T21.5 12Q17 18.5 12 18.5T2.5 12M12 9.5a2.5 2.5 0 1 0 0 5a2.5 2.5 0 0 0 0-5',
  file: 'M6 3h8l4 4v14H6zM14 3v4h4',
  hash: 'M10 4L8 20M16 4l-2 16M4.5 9h16M3.5 15h16',
  link: 'M10 6H5v13h13v-5M14 4h6v6M20 4l-9 9',
  plus: 'M12 5v14M5 12h14',
  send: 'M12 19V5M6 11l6-6l6 6',
  thread: 'M6 4v8a4 4 0 0 0 4 4h9',
  voice: 'M4 10v4h3.5l5 4V6l-5 4zM16 9a4.5 4.5 0 0 1 0 6',
  theme: 'M12 3.5a8.5 8.5 0 1 0 8.5 9.5A7 7 0 0 1 12 3.5',
};

export function Icon({ name }: { name: keyof typeof PATHS }) {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
