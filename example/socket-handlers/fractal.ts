import { Handler, type Job } from '@stonyx/sockets';
import { drawRow, heightOf, type Picture } from '../fractal/draw.ts';
import { encodePng } from '../fractal/png.ts';
import { previewOf } from '../fractal/preview.ts';

const STEPS = [64, 32, 16, 8, 4, 2, 1];
const REPORT_MS = 300;

export default class Fractal extends Handler {
  // On a thread of its own, this loop cannot block heartbeats, and Cancel ends it at once.
  static threads = true;

  client({ title, ...picture }: Picture & { title: string }, job: Job) {
    const total = heightOf(picture);
    const rows: Uint8Array[] = [];
    let [done, reportedAt] = [0, 0];
    let preview: { name: string; data: Buffer } | undefined;
    // Each pass draws the rows halfway between those of the last, so the preview sharpens.
    for (const step of STEPS) {
      for (let row = 0; row < total; row += step) {
        if (rows[row]) continue;
        rows[row] = drawRow(picture, row);
        done++;
        // Each report carries the picture, so a few are kinder to a slow uplink.
        if (Date.now() - reportedAt < REPORT_MS) continue;
        reportedAt = Date.now();
        job.progress({ done, total, label: title, preview });
      }
      if (step > 1) preview = { name: 'preview.png', data: previewOf(picture, rows, step) };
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
