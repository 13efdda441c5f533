// What each server can change with /settings.
import { defineSettings, option } from '@stonyx/discord';
import { paletteNames } from './fractal/palettes.ts';

const settings = defineSettings({
  prefix: option.string('What text commands start with'),
  palette: option.string('The colours of fractals', { choices: paletteNames, default: 'ice' }),
});

export default settings;

declare module '@stonyx/discord' {
  interface Register {
    settings: typeof settings;
  }
}
