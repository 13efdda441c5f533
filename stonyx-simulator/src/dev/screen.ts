import { clearLine, cursorTo, type Interface } from 'node:readline';
import { styleText } from 'node:util';

export type Style = Parameters<typeof styleText>[0];

export const hasColours = process.stdout.isTTY && process.stdout.hasColors();

export function paint(style: Style, text: string): string {
  return hasColours ? styleText(style, text) : text;
}

/** Prints lines without spoiling what is being typed. */
export class Screen {
  prompt: Interface | undefined;

  print(text: string): void {
    const prompt = this.prompt?.terminal ? this.prompt : undefined;
    if (prompt) {
      clearLine(process.stdout, 0);
      cursorTo(process.stdout, 0);
    }
    process.stdout.write(`${text}\n`);
    prompt?.prompt(true);
  }
}
