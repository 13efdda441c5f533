import { defineCommand, option, Refusal } from '@stonyx/discord';
import { paletteNames } from '../../fractal/palettes.ts';
import { findPlaces } from '../../fractal/places.ts';

export default defineCommand({
  description: 'Draw a fractal on a worker',
  options: {
    size: option.integer('Width in pixels', { min: 64, max: 2048, default: 900 }),
    palette: option.string('Colours', { choices: paletteNames }),
    place: option.string('Where to look', {
      default: 'Triple Spiral',
      autocomplete: typed => findPlaces(typed).map(place => place.title),
    }),
  },
  cooldown: { per: 'user', seconds: 3 },
  // Also answers "!f 512 fire lightning" and "!fractal place=seahorse".
  text: { aliases: ['f'] },
  run(ctx) {
    const { size, palette = ctx.settings.palette } = ctx.options;
    const [place] = findPlaces(ctx.options.place);
    if (!place) throw new Refusal('I know no such place. Try `/explore`.');
    // Drawing twice does no harm, so another worker may take over if the first is lost.
    return ctx.relay('fractal', { ...place, size, palette }, { attempts: 2 });
  },
});
