import { Handler, type Job } from '@stonyx/sockets';
import { drawRow, heightOf, type Picture } from '../fractal/draw.ts';
import { encodePng } from '../fractal/png.ts';

export default class Fractal extends Handler {
  // On a thread of its own, this loop cannot block heartbeats, and Cancel ends it at once.
  static threads = true;

  client({ title, ...picture }: Picture & { title: string }, job: Job) {
    const total = heightOf(picture);
    const rows: Uint8Array[] = [];
    while (rows.length < total) {
      rows.push(drawRow(picture, rows.length));
      if (rows.length % 16 === 0) job.progress({ done: rows.length, total, label: title });
    }
    return {
      embeds: [
        {
          title,
          image: { url: 'attachment://fractal.png' },
          footer: { text: `${picture.size} × ${total} pixels` },
        },
      ],
      files: [{ name: 'fractal.png', data: encodePng(picture.size, rows) }],
    };
  }
}

declare module '@stonyx/sockets' {
  interface Handlers {
    fractal: typeof Fractal;
  }
}
