import { defineCommand, Refusal } from '@stonyx/discord';
import {
  ButtonBuilder,
  ButtonStyle,
  ComponentType,
  LabelBuilder,
  ModalBuilder,
  StringSelectMenuBuilder,
  TextInputStyle,
} from '@stonyx/discord/base';
import { findPlaces, places } from '../../fractal/places.ts';

const SIZE = 720;

const menu = new StringSelectMenuBuilder()
  .setCustomId('explore/place')
  .setPlaceholder('Choose a place')
  .addOptions(places.map(({ title }) => ({ label: title, value: title })));

const button = new ButtonBuilder()
  .setCustomId('explore/ask')
  .setLabel('Enter coordinates')
  .setStyle(ButtonStyle.Secondary);

const form = new ModalBuilder()
  .setCustomId('explore/coordinates')
  .setTitle('Go anywhere')
  .addLabelComponents(
    Object.entries({ x: '-0.7453', y: '0.1127', zoom: '2000' }).map(([name, example]) =>
      new LabelBuilder()
        .setLabel(name)
        .setTextInputComponent(input =>
          input.setCustomId(name).setStyle(TextInputStyle.Short).setValue(example),
        ),
    ),
  );

export default defineCommand({
  description: 'Tour the Mandelbrot set',
  run: ctx =>
    ctx.reply({
      content: 'Where to?',
      components: [menu, button].map(component => ({
        type: ComponentType.ActionRow,
        components: [component],
      })),
    }),

  // Routed by custom id, so they keep working after a restart.
  components: {
    'explore/place'(ctx) {
      const [place] = findPlaces(ctx.values[0] ?? '');
      if (!place) throw new Refusal('That place is gone. Run `/explore` again.');
      return ctx.relay('fractal', { ...place, size: SIZE, palette: ctx.settings.palette });
    },
    'explore/ask': ctx => ctx.showModal(form),
    'explore/coordinates'(ctx) {
      const [x, y, zoom] = [Number(ctx.fields.x), Number(ctx.fields.y), Number(ctx.fields.zoom)];
      if (!(Math.abs(x) <= 2 && Math.abs(y) <= 2 && zoom >= 1 && zoom <= 1e12)) {
        throw new Refusal('Give numbers: x and y from -2 to 2, and a zoom from 1 to 1e12.');
      }
      const place = { title: `x ${x}, y ${y}, zoom ${zoom}`, view: { x, y, span: 4 / zoom } };
      return ctx.relay('fractal', { ...place, size: SIZE, palette: ctx.settings.palette });
    },
  },
});
